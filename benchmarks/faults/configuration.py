"""The hub under test. Each connection is named after its adapter, and an alert's score chooses its case manager."""

from typing import Any

from benchmarks.common import BANK
from benchmarks.faults.plan import VENDORS, Size
from sandbox.vendors import Vendors

DROP_FOLDER = "incoming"
SCORES = {"oracle_ihub": 0.95, "lucinity": 0.85, None: 0.3}

_ROUTES: dict[str, dict[str, Any]] = {
    "webhook": {"on": ["alert.created", "alert.updated", "verdict.recorded"]},
    "oracle_ihub": {"on": "alert.created", "when": "alert.score != null && alert.score >= 0.9"},
    "lucinity": {"on": "alert.created", "when": "alert.score != null && alert.score >= 0.8 && alert.score < 0.9"},
    "thredd": {"on": "transaction.created"},
}


def configuration(vendors: Vendors, size: Size) -> dict[str, Any]:
    common = {
        "concurrency": 4,
        "timeout_seconds": size.timeout_seconds,
        "poll_seconds": 5 * size.poll_seconds,
        "breaker": {"seconds": size.breaker_seconds},
        "retry": {"first_seconds": size.breaker_seconds / 5},
    }
    polled = {"poll_seconds": size.poll_seconds}
    own: dict[str, dict[str, Any]] = {
        "oracle_ihub": polled,
        "mastercard_trace": {**polled, "typologies": {"mule": "mule"}, "feeds": ["accounts"], "overlap_seconds": 10},
        "thredd": {"typologies": {"scam": "scam"}},
        "webhook": {"concurrency": 16},
    }
    drop = {"adapter": "drop", "institution": "bank-a", "folder": DROP_FOLDER, "marker": ".done", "after": "move"}
    connections = {name: vendors.connection(name, "bank-a") | common | own.get(name, {}) for name in VENDORS}
    connections["drop"] = drop | {"type": "alert"} | polled
    return {
        "hub": {"lease_seconds": size.lease_seconds},
        "institutions": BANK,
        "connections": connections,
        "routes": [{"name": to, "institution": "bank-a", "to": to, **route} for to, route in _ROUTES.items()],
    }
