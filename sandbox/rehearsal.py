"""The simulators on their own, with a configuration to start from."""

from pathlib import Path
from typing import Any

import tomli_w

from sandbox.driver import plain_client
from sandbox.thredd.identity import WEBHOOK_HEADER
from sandbox.vendors import ADAPTERS, Vendors

_HOME = {"currency": "EUR", "timezone": "Europe/Amsterdam"}


def write_site(vendors: Vendors, folder: Path, hub_url: str, banks: int = 0) -> Path:
    """Write the secrets, and a configuration unless there is one already. Returns the configuration's path.

    With `banks`, it is a central bank's.
    """
    (folder / "secrets").mkdir(parents=True, exist_ok=True)
    for name, value in vendors.secrets().items():
        (folder / "secrets" / name).write_text(value, "utf-8")
    files = _for_a_central_bank(vendors, banks) if banks else _for_one_bank(vendors)
    files["hub.toml"]["hub"] = {"url": hub_url}
    for name, config in {} if (folder / "hub.toml").exists() else files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(tomli_w.dumps(config).replace('"env:', '"file:secrets/'), "utf-8")
    return folder / "hub.toml"


def _for_one_bank(vendors: Vendors) -> dict[str, dict[str, Any]]:
    route = {"name": "alerts", "institution": "bank-a", "on": "alert.created", "to": ["oracle_ihub", "webhook"]}
    connections = {name: {**vendors.connection(name, "bank-a"), "poll_seconds": 2} for name in ADAPTERS}
    institutions = {"bank-a": {"name": "Bank A", **_HOME}}
    return {"hub.toml": {"institutions": institutions, "connections": connections, "routes": [route]}}


def _for_a_central_bank(vendors: Vendors, banks: int) -> dict[str, dict[str, Any]]:
    """It holds the connection to Trace for all. Each bank has its own to ThetaRay, Oracle and a webhook."""
    shared = {name: vendors.connection(name, "", "{institution}") for name in ("thetaray", "oracle_ihub", "webhook")}
    for table in shared.values():
        del table["institution"]
    shared["oracle_ihub"]["poll_seconds"] = 2
    route = {"name": "alerts", "on": "alert.created", "to": ["oracle_ihub", "webhook"]}
    network = {**vendors.connection("mastercard_trace", "central"), "distribute": True, "poll_seconds": 2}
    files: dict[str, dict[str, Any]] = {
        "hub.toml": {
            "include": ["banks/*.toml"],
            "institutions": {"central": {"name": "Central Bank", **_HOME, "supervises": True}},
            "connections": {"mastercard_trace": network},
            "templates": {"member": {"institution": _HOME, "connections": shared, "routes": [route]}},
        }
    }
    for number in range(1, banks + 1):
        bank = {"name": f"Example Bank {number}", "template": "member", "bank_codes": [str(10 + number)]}
        files[f"banks/bank-{number}.toml"] = {"institutions": {f"bank-{number}": bank}}
    return files


def point_at(vendors: Vendors, hub_url: str, banks: int = 0) -> None:
    """Have the vendors that push call this hub, at the connections that `write_site` names."""
    inbound = f"{hub_url}/v1/inbound"
    thredd_proof = {WEBHOOK_HEADER: vendors.secrets()["THREDD_WEBHOOK_KEY"]}
    controls = {
        f"{vendors.url('thetaray')}/_sim/targets": {"url": f"{inbound}/{'bank-1-' if banks else ''}thetaray"},
        f"{vendors.url('lucinity')}/_sim/callback": {"url": f"{inbound}/lucinity/events"},
        f"{vendors.url('thredd')}/_sim/callback": {"url": f"{inbound}/thredd/notifications", "headers": thredd_proof},
    }
    with plain_client() as client:
        for control, body in controls.items():
            client.post(control, json=body).raise_for_status()
