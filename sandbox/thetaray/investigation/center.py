"""The Investigation Center: alerts, their workflow and documents, and the change log behind GraphQL."""

from datetime import UTC, datetime
from typing import Any

from aiohttp import web

from sandbox.simulator import Refusal, reply
from sandbox.thetaray.common import PASSWORD, RESOLUTION_CODES, USERNAME, Callbacks, Tokens, control, read_object
from sandbox.thetaray.investigation.activities import Activity, Shape, message

CLOSED = "state_closed"
_STATES = ("state_new", "state_pending_l1", "state_pending_l2", CLOSED)
_DOCUMENT_TYPES = (".pdf", ".txt", ".csv", ".png", ".docx", ".xlsx")


def _refusal(text: str) -> Refusal:
    return Refusal(400, {"host": "ic", "message": {"error": text}, "status": "Bad Request"})


def _require(body: Any, *names: str) -> None:
    for name in names:
        if not body.get(name):
            raise _refusal(f"{name} is required")


class InvestigationCenter:
    def __init__(self, callbacks: Callbacks) -> None:
        self.tokens = Tokens()
        self.alerts: dict[str, dict[str, Any]] = {}
        """By the six-digit id."""
        self.changes: list[dict[str, Any]] = []
        self.distributed = 0
        """Activities raised since the last alert-volume report."""
        self._by_trigger: dict[tuple[str, str], dict[str, Any]] = {}
        self._callbacks = callbacks

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/ic-be/api/security/login", self._login),
            web.post("/ic-be/api/v1/alerts/close", self._close),
            web.put("/ic-be/api/v1/alerts/change-state", self._change_state),
            web.post("/ic-be/api/v1/alerts/documents", self._add_document),
            control("alerts", self.distribute),
            control("alerts/close", self.close),
            control("alerts/note", self.add_note),
            control("alerts/reopen", self.reopen),
        ]

    def raise_alerts(self, alerts: list[Activity], shape: Shape = "array", *, merge: bool = False) -> Any:
        """Put activities on record, as one alert if `merge`, and return their message. A known one is a redelivery."""
        alert = None
        for activity in alerts:
            if (activity.activity_id, activity.risk_id) in self._by_trigger:
                continue
            if alert is None or not merge:
                number = f"{len(self.alerts) + 1:06}"
                alert = self.alerts[number] = {"id": number, "triggers": [], "notes": [], "documents": [], "closes": 0}
            alert["triggers"].append({"alertedActivityId": activity.activity_id, "risk": {"id": activity.risk_id}})
            self._by_trigger[activity.activity_id, activity.risk_id] = alert
            self.distributed += 1
            self._move(alert, "state_new", None, None)
        return message(alerts, shape)

    async def distribute(self, alerts: list[Activity], shape: Shape = "array", merge: bool = False) -> dict[str, Any]:
        return await self._callbacks.deliver("alerts", self.raise_alerts(alerts, shape, merge=merge))

    def alert(self, activity_id: str, risk_id: str = "rapid_movement") -> dict[str, Any]:
        return self._by_trigger[activity_id, risk_id]

    def close(self, activity_id: str, code: str, risk_id: str = "rapid_movement", note: str = "Reviewed") -> None:
        """An analyst closes the alert inside ThetaRay, which shows only in the alert tables."""
        self._move(self.alert(activity_id, risk_id), CLOSED, code, note)

    def add_note(self, activity_id: str, note: str, risk_id: str = "rapid_movement") -> None:
        """Any change adds a row to the log, also when the alert is closed."""
        alert = self.alert(activity_id, risk_id)
        self._move(alert, alert["state"], alert["resolution_code"], note)

    def reopen(self, activity_id: str, risk_id: str = "rapid_movement") -> None:
        self._move(self.alert(activity_id, risk_id), "state_pending_l1", None, None)

    def _move(self, alert: dict[str, Any], state: str, code: str | None, note: str | None) -> None:
        alert["closes"] += state == CLOSED and alert.get("state") != CLOSED
        alert.update(state=state, resolution_code=code)
        alert["notes"] += [note] if note else []
        self.changes.append(
            {
                "id": alert["id"].lstrip("0"),
                "assignee": "analyst" if state == CLOSED else None,
                "stateid": state,
                "resolutioncode": code,
                "isclosed": state == CLOSED,
                "triggers": list(alert["triggers"]),
                "note": [{"note": text} for text in alert["notes"]],
                "updatedate": datetime.now(UTC).isoformat(timespec="microseconds"),
            }
        )

    async def _login(self, request: web.Request) -> web.Response:
        if await read_object(request) != {"username": USERNAME, "password": PASSWORD}:
            raise Refusal(401, {"message": {"error": "Login failed"}, "status": "Unauthorized"})
        return reply({"result": self.tokens.issue(), "message": {"success": "Logged in"}, "status": "OK"})

    async def _close(self, request: web.Request) -> web.Response:
        self.tokens.check(request)
        body = await read_object(request)
        _require(body, "resolutionCode", "notes")
        trigger = (str(body.get("alertedActivityId")), str(body.get("riskIdentifier")))
        alert = self.alerts.get(str(body.get("alertId"))) or self._by_trigger.get(trigger)
        if alert is None:
            raise _refusal("Alert not found.")
        self._transition(alert, CLOSED, body)
        return reply({"host": "ic", "message": {"success": "Closed"}, "status": "OK"})

    async def _change_state(self, request: web.Request) -> web.Response:
        self.tokens.check(request)
        body = await read_object(request)
        _require(body, "alertId", "stateId", *(("resolutionCode", "notes") if body.get("stateId") == CLOSED else ()))
        if body["stateId"] not in _STATES:
            raise _refusal(f"no state is called {body['stateId']}")
        self._transition(self._numbered(body["alertId"]), body["stateId"], body)
        return reply({"result": "", "message": {"error": f"State changed to {body['stateId']}"}, "status": "OK"})

    def _transition(self, alert: dict[str, Any], state: str, body: dict[str, Any]) -> None:
        if alert["state"] == CLOSED:
            raise _refusal(f"{alert['id']}: already in \u2018state_closed\u2019")
        if body.get("resolutionCode") not in (None, *RESOLUTION_CODES):
            raise _refusal(f"no resolution is called {body['resolutionCode']}")
        self._move(alert, state, body.get("resolutionCode"), body.get("notes"))

    async def _add_document(self, request: web.Request) -> web.Response:
        self.tokens.check(request)
        form = await request.post()
        _require(form, "alertId", "fileName", "document", "categoryId", "description")
        document = form["document"]
        if not (isinstance(document, web.FileField) and document.filename.endswith(_DOCUMENT_TYPES)):
            raise _refusal("files of this type are refused")
        entry = {"name": form["fileName"], "category": form["categoryId"], "size": len(document.file.read())}
        self._numbered(form["alertId"])["documents"].append(entry)
        return reply({"host": "ic", "message": {"success": "Uploaded"}, "status": "OK"})

    def _numbered(self, number: object) -> dict[str, Any]:
        if not isinstance(number, str) or number not in self.alerts:
            raise _refusal(f"no alert has the number {number}")
        return self.alerts[number]
