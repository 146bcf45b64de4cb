from typing import Any

from aiohttp import web

from sandbox.simulator import Simulator
from sandbox.thetaray.common import Callbacks, control
from sandbox.thetaray.ingestion.bucket import Bucket
from sandbox.thetaray.ingestion.gateway import Gateway
from sandbox.thetaray.investigation.center import InvestigationCenter
from sandbox.thetaray.investigation.tables import AlertTables
from sandbox.thetaray.platform.airflow import Airflow
from sandbox.thetaray.platform.transfer import SettingsTransfer
from sandbox.thetaray.reports.writer import Reports
from sandbox.thetaray.risk.changes import RiskChanges
from sandbox.thetaray.rules.engine import Rules
from sandbox.thetaray.screening.service import Screening


class ThetaRaySimulator(Simulator):
    """All the products on one address, each as an attribute."""

    name = "thetaray"

    def __init__(self) -> None:
        super().__init__()
        self.callbacks = Callbacks()
        self.center = InvestigationCenter(self.callbacks)
        self.gateway = Gateway()
        self.bucket = Bucket()
        self.reports = Reports(self.bucket, self.center, self.callbacks)
        self.screening = Screening(self.callbacks)
        self.rules = Rules(self.gateway.tokens, self.callbacks)
        self.risk = RiskChanges(self.callbacks)
        self.airflow = Airflow()
        self.transfer = SettingsTransfer(self.center.tokens)

    def routes(self) -> list[web.RouteDef]:
        return [
            *self.center.routes(),
            *AlertTables(self.center).routes(),
            *self.gateway.routes(),
            *self.reports.routes(),
            *self.screening.routes(),
            *self.rules.routes(),
            *self.risk.routes(),
            *self.airflow.routes(),
            *self.transfer.routes(),
            control("targets", self.callbacks.set_target),
            control("bucket", self.bucket.attach),
            control("expire-tokens", self.expire_tokens),
        ]

    def expire_tokens(self) -> None:
        for tokens in (self.center.tokens, self.gateway.tokens, self.screening.tokens):
            tokens.expire()

    def state(self) -> dict[str, Any]:
        return {
            "alerts": self.center.alerts,
            "ingested": self.gateway.rows,
            "loaded": self.reports.loaded,
            "screening_requests": self.screening.requests,
            "screening_alerts": self.screening.alerts.held,
            "monitored": self.screening.monitored,
            "customers": self.screening.customers,
            "profile_runs": self.screening.profile_runs,
            "private_lists": self.screening.lists.names,
            "evaluated": self.rules.evaluated,
            "rule_alerts": self.rules.alerts,
            "risk_classes": self.risk.classes,
            "dag_runs": self.airflow.runs,
            "imports": self.transfer.imports,
        }
