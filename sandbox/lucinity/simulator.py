"""The simulator's parts put together behind an API key, with the reports and the analyst's controls."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import Any

from aiohttp import web
from pydantic import ValidationError, validate_call

from sandbox.faults import Handler
from sandbox.lucinity.casework import Casework
from sandbox.lucinity.checks import page, refusal
from sandbox.lucinity.core_data import CoreData
from sandbox.lucinity.schemas import Object
from sandbox.lucinity.segmentation import Segmentation
from sandbox.lucinity.webhooks import Webhooks
from sandbox.simulator import Simulator, read_json, reply

API_KEY = "sandbox-lucinity-api-key"


class LucinitySimulator(Simulator):
    """`POST /_sim/<act>` runs the method of `casework` with that name and the body's arguments, and pushes its event.

    With `"deliver": false` in the body, the event is lost on its way.
    """

    name = "lucinity"

    def __init__(self) -> None:
        super().__init__()
        self.data = CoreData()
        self.webhooks = Webhooks()
        self.segmentation = Segmentation()
        self.casework = Casework(self.data, self.webhooks)

    def routes(self) -> list[web.RouteDef]:
        work = self.casework
        acts: list[Callable[..., Object]] = [
            work.raise_observation, work.assign, work.comment, work.take_action, work.close, work.decide,
            work.give_feedback, work.whitelist,
        ]  # fmt: skip
        return [
            *(route for part in (self.data, self.webhooks, self.segmentation, work) for route in part.routes()),
            web.get("/api/reports/observationFeedback", self._feedback),
            web.get("/api/reports/suppressedSignals", self._suppressed_signals),
            web.get("/api/reports/auditLogs", self._audit_logs),
            *(web.post(f"/_sim/{act.__name__}", partial(self._play, act)) for act in acts),
        ]

    def application(self) -> web.Application:
        app = super().application()
        app.middlewares.append(_authenticate)
        return app

    def state(self) -> dict[str, Any]:
        data, segmentation = self.data, self.segmentation
        return {
            "actors": data.actors,
            "accounts": data.accounts,
            "statements": data.statements,
            "transactions": data.transactions,
            "screenings": data.screenings,
            "locations": data.locations,
            "batches": data.batches,
            "observations": self.casework.observations,
            "cases": self.casework.cases,
            "feedback": self.casework.feedback,
            "webhooks": self.webhooks.registered,
            "events": self.webhooks.events,
            "categories": segmentation.categories,
            "groups": segmentation.groups,
            "members": segmentation.members,
        }

    async def _play(self, act: Callable[..., Object], request: web.Request) -> web.Response:
        arguments = await read_json(request)
        if not isinstance(arguments, dict):
            raise refusal(400, "the body must be a JSON object")
        deliver = arguments.pop("deliver", True)
        try:
            event = validate_call(act)(**arguments)
        except ValidationError as error:
            raise refusal(400, str(error)) from None
        return reply({"event": event, "statuses": await self.webhooks.deliver(event) if deliver else []})

    async def _feedback(self, request: web.Request) -> web.Response:
        start, end = _period(request)
        return reply([row for row in self.casework.feedback.values() if start <= row["createdTime"] < end])

    async def _suppressed_signals(self, request: web.Request) -> web.Response:
        """Each suppressed actor stands for one signal on the first day asked for."""
        day = _period(request, may_be_empty=True)[0].date()
        exclusions = self.data.statements["exclusions"].items()
        actors = [actor for actor, stated in exclusions if stated[-1]["exclusion_type"] == "SUPPRESSED"]
        signals = [
            {"suppressed_signal_id": n, "actor_id": actor, "review_date": day, "decision_reason": "ACTOR_SUPPRESSED"}
            for n, actor in enumerate(actors, 1)
        ]
        return reply(page(request, "signals_suppressed", signals) | {"number_of_signals": len(signals)})

    async def _audit_logs(self, request: web.Request) -> web.Response:
        """Each event stands for one entry, and all of them are updates."""
        start, end = _period(request)
        if request.query.get("offset") == "0":
            raise refusal(400, "offset must be positive")
        entries, asked = [], request.query.get("caseId")
        wanted = self.casework.cases.get(asked or "", {}).get("number", asked)
        for event in self.webhooks.events if request.query.get("logType") != "READ" else ():
            at, case_id = datetime.fromtimestamp(event["createdAt"] / 1000, UTC), event["data"]["id"]
            if start <= at < end and wanted in (None, case_id):
                entry = {"id": event["id"], "action": event["name"], "caseId": case_id, "logType": "UPDATE"}
                entries.append({"json_": entry, "timestamp": at})
        return reply(page(request, "values", entries) | {"number_of_values": len(entries)})


@web.middleware
async def _authenticate(request: web.Request, handler: Handler) -> web.StreamResponse:
    if "/_sim/" not in request.path and request.headers.get("x-api-key") != API_KEY:
        raise refusal(401, "unknown API key")
    return await handler(request)


def _period(request: web.Request, *, may_be_empty: bool = False) -> tuple[datetime, datetime]:
    try:
        given = [datetime.fromisoformat(request.query[name]) for name in ("startDate", "endDate")]
    except (KeyError, ValueError):
        raise refusal(400, "startDate and endDate must be in ISO 8601 form") from None
    start, end = (moment.replace(tzinfo=moment.tzinfo or UTC) for moment in given)
    if end < start or (end == start and not may_be_empty):
        raise refusal(422, "endDate must be after startDate")
    return start, end
