"""The simulators on their own, with a configuration to start from."""

from pathlib import Path

import tomli_w

from sandbox.driver import plain_client
from sandbox.thredd.identity import WEBHOOK_HEADER
from sandbox.vendors import ADAPTERS, Vendors


def write_site(vendors: Vendors, folder: Path, hub_url: str) -> Path:
    """Write the secrets, and a configuration unless there is one already. Returns the configuration's path."""
    (folder / "secrets").mkdir(parents=True, exist_ok=True)
    for name, value in vendors.secrets().items():
        (folder / "secrets" / name).write_text(value, "utf-8")
    route = {"name": "alerts", "institution": "bank-a", "on": "alert.created", "to": ["oracle_ihub", "webhook"]}
    config = {
        "hub": {"url": hub_url},
        "institutions": {"bank-a": {"name": "Bank A", "currency": "EUR", "timezone": "Europe/Amsterdam"}},
        "connections": {name: {**vendors.connection(name, "bank-a"), "poll_seconds": 2} for name in ADAPTERS},
        "routes": [route],
    }
    path = folder / "hub.toml"
    if not path.exists():
        path.write_text(tomli_w.dumps(config).replace('"env:', '"file:secrets/'), "utf-8")
    return path


def point_at(vendors: Vendors, hub_url: str) -> None:
    """Have the vendors that push call this hub, at the connections that `write_site` names."""
    inbound = f"{hub_url}/v1/inbound"
    thredd_proof = {WEBHOOK_HEADER: vendors.secrets()["THREDD_WEBHOOK_KEY"]}
    controls = {
        f"{vendors.url('thetaray')}/_sim/targets": {"url": f"{inbound}/thetaray"},
        f"{vendors.url('lucinity')}/_sim/callback": {"url": f"{inbound}/lucinity/events"},
        f"{vendors.url('thredd')}/_sim/callback": {"url": f"{inbound}/thredd/notifications", "headers": thredd_proof},
    }
    with plain_client() as client:
        for control, body in controls.items():
            client.post(control, json=body).raise_for_status()
