"""Fictional records, and what people and vendors do with them."""

from datetime import UTC, datetime

from sandbox.driver import eventually
from sandbox.faults import Fault
from sandbox.thetaray import common

THETARAY_LOGIN = (common.INBOUND_USERNAME, common.INBOUND_PASSWORD)


def alert(source_id, actor=None, **more):
    subjects = [{"actor_id": actor or f"customer-of-{source_id}", "name": "Ada Example"}]
    return {"source_id": source_id, "score": 0.9, "subjects": subjects, **more}


def account_number(name):
    """A well-formed IBAN that follows from `name`."""
    bban = f"{int.from_bytes(name.encode()) % (10**10 - 33):010}"
    return f"NL{98 - int(f'11102320{bban}232100') % 97:02}BANK{bban}"


def customer(hub, name):
    """Store an actor and an account, both with the id `name`. Returns the account's number."""
    number = account_number(name)
    hub.post("/v1/actors", {"source_id": name, "kind": "person", "name": f"Example {name}"})
    hub.post("/v1/accounts", {"source_id": name, "account_number": number, "holders": [{"actor_id": name}]})
    return number


def payment_to(name, source_id, **more):
    return {
        "source_id": source_id,
        "occurred_at": datetime.now(UTC).isoformat(),
        "amount": {"value": "1250.00", "currency": "EUR"},
        "debtor": {"name": "Vera Victim", "account_number": "DE89370400440532013000"},
        "creditor": {"name": f"Example {name}", "account_number": account_number(name)},
        **more,
    }


def push_activities(hub, *activities, connection="monitoring"):
    body = hub.vendors.thetaray.center.raise_alerts(list(activities))
    reply = hub.anyone.post(f"/v1/inbound/{connection}/alerts", json=body, auth=THETARAY_LOGIN)
    assert reply.status_code == 200, reply.text
    return reply.json()


def opened_cases(hub, count=1, **wanted):
    """Wait until this many matching cases have their id at a case manager. Oldest first."""

    def enough():
        found = [case for case in hub.items("/v1/cases", **wanted) if case["external_ids"]]
        return found[::-1] if len(found) >= count else None

    return eventually(enough, f"{count} opened cases with {wanted}")


def close_case(hub, case, *, suspicious):
    """As the analyst in whichever case manager has it."""
    [external_id] = case["external_ids"].values()
    if external_id in hub.vendors.oracle.cases:
        hub.vendors.oracle.set_status(external_id, "CCTMM" if suspicious else "CCFP")
        return
    controls = hub.vendors.url("lucinity") + "/_sim"
    hub.anyone.post(f"{controls}/callback", json={"url": f"{hub.url}/v1/inbound/{case['connection']}/events"})
    closure = {"case_id": external_id, "resolution": "Suspicious" if suspicious else "Not Suspicious"}
    assert hub.anyone.post(f"{controls}/close", json=closure).json()["statuses"] == [200]


def verdict_on(hub, alert_id):
    return eventually(lambda: hub.get(f"/v1/alerts/{alert_id}")["verdict"], "a verdict")


def break_(simulator, kind, **how):
    """Switch a fault on. Setting its `times` to 0 switches it off."""
    simulator.faults.active.append(fault := Fault(kind=kind, **how))
    return fault
