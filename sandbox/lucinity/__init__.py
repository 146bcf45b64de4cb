"""A stand-in for Lucinity, and the connection that uses it."""

from typing import Any

from sandbox.lucinity.simulator import API_KEY, LucinitySimulator
from sandbox.lucinity.webhooks import SIGNATURE_HEADER, WEBHOOK_SECRET

__all__ = ["API_KEY", "SECRETS", "SIGNATURE_HEADER", "WEBHOOK_SECRET", "LucinitySimulator", "connection"]

SECRETS = {"LUCINITY_API_KEY": API_KEY, "LUCINITY_WEBHOOK_SECRET": WEBHOOK_SECRET}


def connection(url: str) -> dict[str, Any]:
    return {
        "adapter": "lucinity",
        "url": url,
        "auth": {"type": "api_key", "key": "env:LUCINITY_API_KEY"},
        "inbound": {
            "type": "hmac",
            "header": SIGNATURE_HEADER,
            "secret": "env:LUCINITY_WEBHOOK_SECRET",
            "encoding": "hex",
        },
        "defaults": {"actor_kind": "person", "account_kind": "current", "transaction_status": "completed"},
    }
