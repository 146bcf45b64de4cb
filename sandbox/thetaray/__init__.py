"""A simulator of ThetaRay's suite, and the settings of a connection that uses it."""

from typing import Any

from sandbox.thetaray import common
from sandbox.thetaray.investigation.activities import Activity
from sandbox.thetaray.investigation.tables import INSTANCE
from sandbox.thetaray.rules.engine import FLOW, SUSPECT_AMOUNT
from sandbox.thetaray.simulator import ThetaRaySimulator

__all__ = ["SECRETS", "SUSPECT_AMOUNT", "Activity", "ThetaRaySimulator", "connection"]

SECRETS = {
    "TR_INBOUND_PASSWORD": common.INBOUND_PASSWORD,
    "TR_IC_PASSWORD": common.PASSWORD,
    "TR_GRAPHQL_SECRET": common.GRAPHQL_SECRET,
    "TR_GATEWAY_SECRET": common.GATEWAY_SECRET,
    "TR_SCREENING_SECRET": common.SCREENING_SECRET,
    "TR_AIRFLOW_PASSWORD": common.AIRFLOW_PASSWORD,
    "TR_S3_ACCESS_KEY": common.S3_ACCESS_KEY,
    "TR_S3_SECRET_KEY": common.S3_SECRET_KEY,
}


def connection(url: str) -> dict[str, Any]:
    """Every product that needs no S3 server."""
    payment = {
        "transaction_id": "source_id",
        "amount": "amount.value",
        "currency": "amount.currency",
        "date": "occurred_at",
        "debtor_account": "debtor.account_number",
        "creditor_account": "creditor.account_number",
    }
    connectors = {
        "transactions": {"record": "transaction", "fields": payment},
        "customers": {"record": "actor", "fields": {"customer_id": "source_id", "name": "full_name"}},
        "accounts": {"record": "account", "fields": {"account_id": "source_id", "customer_id": "owner_id"}},
    }
    hasura = {"type": "api_key", "header": "x-hasura-admin-secret", "key": "env:TR_GRAPHQL_SECRET"}
    airflow = {"type": "basic", "username": common.USERNAME, "password": "env:TR_AIRFLOW_PASSWORD"}
    return {
        "adapter": "thetaray",
        "inbound": {"type": "basic", "username": common.INBOUND_USERNAME, "password": "env:TR_INBOUND_PASSWORD"},
        "resolution_codes": {"not_suspicious": "Non_Suspicious", "suspicious": "Suspicious"},
        "investigation_center": {"url": url, "username": common.USERNAME, "password": "env:TR_IC_PASSWORD"},
        "graphql": {"url": f"{url}/v1/graphql", "auth": hasura, "instance": INSTANCE},
        "gateway": {"url": url, "solution": common.SOLUTION, "client_secret": "env:TR_GATEWAY_SECRET"},
        "ingestion": {"connectors": connectors},
        "screening": {"url": url, "client_secret": "env:TR_SCREENING_SECRET", "lost_reply_seconds": 2},
        "rules": {"flow": FLOW, "fields": payment},
        "risk_assessment": {"date_order": "dmy"},
        "workflows": {"url": url, "auth": airflow},
    }
