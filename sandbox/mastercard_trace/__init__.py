"""A simulator of Mastercard Trace."""

from typing import Any

from sandbox.mastercard_trace.scheme import Dispersion, Holder, Transfer
from sandbox.mastercard_trace.simulator import API_KEY, TraceSimulator

__all__ = ["API_KEY", "SECRETS", "Dispersion", "Holder", "TraceSimulator", "Transfer", "connection"]

SECRETS = {"TRACE_API_KEY": API_KEY}


def connection(url: str) -> dict[str, Any]:
    auth = {"type": "api_key", "header": "x-api-key", "key": "env:TRACE_API_KEY"}
    return {"adapter": "mastercard_trace", "url": url, "auth": auth}
