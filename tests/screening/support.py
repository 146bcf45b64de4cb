"""A payment system's side of screening, and the switches that make each vendor hit, lag or fail."""

import asyncio
import uuid
from datetime import UTC, datetime

from aiohttp import web

from sandbox.driver import eventually

SANCTIONS_CHECK, SCAM_SCORE = "/generic/check", "/payment-rt"
PATIENT = 30_000
"""A deadline that only a vendor which never answers could miss, however busy the machine."""
HASTY = 3000
NO_BREAKER = {
    "breaker": {"failures": 10_000},
    "retry": {"attempts": 1000, "first_seconds": 0.1, "longest_seconds": 0.3},
}


def policy(*ask, **more):
    return {"institution": "bank-a", "deadline_ms": PATIENT, "ask": list(ask), **more}


def payment(*, sanctioned=False, scam=False, amount="1250.00", **more):
    """Sanctions screening hits on the creditor's name, and the scam score on the reference."""
    creditor = "Sanctioned Example Ltd" if sanctioned else "Fictional Trading BV"
    return {
        "source_id": f"tx-{uuid.uuid4().hex[:12]}",
        "occurred_at": datetime.now(UTC).isoformat(),
        "amount": {"value": amount, "currency": "EUR"},
        "debtor": {
            "name": "Ada Example",
            "account_number": "NL91ABNA0417164300",
            "actor_id": "c-1",
            "account_id": "a-1",
        },
        "creditor": {"name": creditor, "account_number": "DE89370400440532013000"},
        "remittance": "urgent" if scam else "Invoice 7",
        **more,
    }


def screen(hub, record, name):
    return hub.post(f"/v1/screenings/transactions?policy={name}", record)


def current(hub, screening):
    return hub.get(f"/v1/screenings/{screening['id']}")


def once(hub, screening, condition):
    return eventually(lambda: condition(now := current(hub, screening)) and now, "the screening to change")


def answered(hub, screening):
    return once(hub, screening, lambda now: set(statuses(now)) <= {"clean", "hit"})


def decided(hub, screening, decision):
    return once(hub, screening, lambda now: now["decision"] == decision)


def statuses(screening):
    return [answer["status"] for answer in screening["answers"]]


def reasons(screening):
    return [(reason["kind"], reason["about"]) for reason in screening["reasons"]]


def decisions_told(hub, screening, count):
    """The decisions that the payment system's webhook has had, once there are this many."""

    def told():
        events = hub.vendors.receiver.events()
        return [each["data"]["decision"] for each in events if each["data"].get("id") == screening["id"]]

    eventually(lambda: len(told()) >= count, f"{count} screening.decided events")
    return told()


def decide_alert(hub, alert_id, outcome, **more):
    hub.post(f"/v1/alerts/{alert_id}/verdicts", {"outcome": outcome, **more})


def sanctions_requests(hub, record):
    return [each for each in list(hub.vendors.thetaray.screening.requests) if each.endswith(record["source_id"])]


def scam_requests(hub, record):
    return [each for each in hub.vendors.thredd.scored if each["transactionId"].endswith(record["source_id"])]


def play(hub, simulator, control, body):
    reply = hub.anyone.post(f"{hub.vendors.url(simulator)}/_sim/{control}", json=body)
    assert reply.is_success, reply.text
    return reply.json()


def thetaray_calls_back(hub, connection):
    hub.vendors.thetaray.callbacks.set_target(f"{hub.url}/v1/inbound/{connection}")


class Trouble:
    """Faults for one payment at one vendor, which last until the test lifts them. So no test depends on a delay."""

    def __init__(self):
        self._active = {}

    def cause(self, path, record, kind):
        """`late` does the work and holds back the reply. `down` refuses. `garbled` answers nonsense."""
        self._active[path, record["source_id"]] = kind

    def lift(self, record):
        for path in (SANCTIONS_CHECK, SCAM_SCORE):
            self._active.pop((path, record["source_id"]), None)

    async def misbehave(self, fault, request, handler):
        body = (await request.read()).decode()
        key = next((key for key in list(self._active) if key[0] in request.path and key[1] in body), None)
        kind = self._active.get(key)
        if kind == "down":
            return web.Response(status=503)
        if kind == "garbled":
            return web.json_response({"result": "perhaps"})
        response = await handler(request)
        while key in self._active:  # noqa: ASYNC110 (it is lifted from another thread)
            await asyncio.sleep(0.01)
        return response
