"""Observations, cases, and what an analyst does to them. Each of the analyst's acts returns its webhook event."""

import time
import uuid
from collections.abc import Sequence
from datetime import UTC, datetime

from aiohttp import web

from sandbox.lucinity import schemas
from sandbox.lucinity.checks import checked, held, refusal
from sandbox.lucinity.core_data import CoreData
from sandbox.lucinity.schemas import Object
from sandbox.lucinity.webhooks import Webhooks
from sandbox.simulator import reply


class Casework:
    def __init__(self, data: CoreData, webhooks: Webhooks) -> None:
        self._data, self._webhooks = data, webhooks
        self.observations: dict[str, Object] = {}
        self.cases: dict[str, Object] = {}
        """By `id`, which is a UUID for one that the API made. Events and reports name a case by its `number`."""
        self._ids: dict[str, str] = {}
        self.plain_replies = False
        """Whether an observation that is taken is answered with its bare id."""
        self.feedback: dict[str, Object] = {}
        """The report's row for each observation that has had feedback."""

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/api/observations", self._add_observation),
            web.get("/api/observations/{id}", self._get_observation),
            web.post("/api/observations/{id}/actors", self._add_actors),
            web.post("/api/cases", self._create_case),
            web.patch("/api/cases/{id}", self._update_case),
        ]

    def raise_observation(self, actor_id: str, transaction_ids: Sequence[str] = ()) -> Object:
        """Lucinity's own detection opens a case. The event names only the case, as Lucinity's does."""
        observation_id = f"OBS{len(self.observations) + 1:08}"
        self.observations[observation_id] = {
            "id": observation_id,
            "type": "ALERT_RULE",
            "dataSource": "Lucinity",
            "behaviorId": "RAPID_MOVEMENT",
            "behaviorName": "Funds leave as soon as they arrive",
            "score": "0.8",
            "date": int(time.time()),
            "actors": [{"actorId": actor_id, "primary": True}],
            "transactionIds": list(transaction_ids),
            "finalized": True,
            "ingestDate": datetime.now(UTC).isoformat(),
        }
        return self._open({"focal_actor_id": actor_id, "observation_ids": [observation_id]})

    def assign(self, case_id: str, email: str) -> Object:
        return self._act("case.assigned", case_id, {"assignedToUserEmail": email})

    def comment(self, case_id: str, comment: str) -> Object:
        return self._act("case.commented", case_id, {"comment": comment})

    def take_action(self, case_id: str, action: str) -> Object:
        return self._act("case.workflow.actioned", case_id, {"actionName": action})

    def close(self, case_id: str, resolution: str, narrative: str = "Reviewed in the sandbox") -> Object:
        self.case(case_id).update(status="closed", resolution=resolution)
        closure = {"resolution": resolution, "dispositionNarrative": narrative, "closeReason": "Manual"}
        return self._act("case.closed", case_id, closure)

    def decide(self, transaction_id: str, decision: str, case_id: str = "CLC00000000") -> Object:
        """Lucinity reviews a screening hit in a case of its own, which the hub never hears of."""
        held(self._data.transactions, transaction_id)
        data = {"id": case_id, "transactionId": transaction_id, "decision": decision}
        return self._webhooks.event("case.transaction.decision.updated", data)

    def give_feedback(self, observation_id: str, feedback: str) -> Object:
        seen = held(self.observations, observation_id)
        data = {"observationId": observation_id, "feedback": feedback}
        event = self._act("case.observations.feedback.updated", seen.get("caseId", ""), data)
        copied = ("behaviorId", "behaviorName", "dataSource", "transactionIds")
        self.feedback[observation_id] = {key: seen[key] for key in copied if key in seen} | {
            **data,
            "observationType": seen["type"],
            "observationDate": datetime.fromtimestamp(int(seen["date"]), UTC),
            "createdTime": datetime.fromisoformat(seen["ingestDate"]),
            "caseId": event["data"]["id"],
            "actorId": next((actor["actorId"] for actor in seen["actors"] if actor.get("primary")), None),
        }
        return event

    def whitelist(self, observation_id: str) -> Object:
        data = {"observationId": observation_id, "actionName": "WHITELIST"}
        return self._act("case.observations.actioned", held(self.observations, observation_id).get("caseId", ""), data)

    def case(self, name: str, status: int = 404) -> Object:
        """By either of its ids."""
        return held(self.cases, self._ids.get(name, name), status)

    def _act(self, name: str, case_id: str, data: Object) -> Object:
        case = self.case(case_id)
        metadata = {} if name == "case.observations.feedback.updated" else {"metadata": case.get("metadata", {})}
        return self._webhooks.event(name, {"id": case["number"], **metadata, **data})

    def _open(self, body: Object, case_id: str | None = None) -> Object:
        number = f"CLC{len(self.cases) + 1:08}"
        self._ids[number] = case_id = case_id or number
        self.cases[case_id] = body | {"id": case_id, "number": number, "status": "open"}
        for observation_id in body.get("observation_ids", ()):
            self.observations[observation_id]["caseId"] = case_id
        return self._act("case.created", case_id, {"processId": str(uuid.uuid4())})

    async def _add_observation(self, request: web.Request) -> web.Response:
        body = await checked(request, schemas.Observation)
        if request.query.get("create_case") == "true":
            raise refusal(400, "create_case is not available for ALERT_AML")
        named = body.get("customData", {}).get("transactionIds", "").split(", ")
        missing = [
            {"id": each, "type": "TRANSACTION"} for each in named if each and each not in self._data.transactions
        ]
        self.observations[body["id"]] = body | {
            "actors": [],
            "finalized": not missing,
            "ingestDate": datetime.now(UTC).isoformat(),
        }
        if self.plain_replies and not missing:
            return web.Response(text=body["id"])
        failed = [{"observationId": body["id"], "missingReferences": missing}] if missing else []
        return reply({"caseIds": [], "observationFailedFinalization": failed})

    async def _get_observation(self, request: web.Request) -> web.Response:
        return reply(held(self.observations, request.match_info["id"], 400))

    async def _add_actors(self, request: web.Request) -> web.Response:
        observation = held(self.observations, request.match_info["id"], 400)
        actors = await checked(request, schemas.ObservedActors)
        for actor in actors:
            held(self._data.actors, actor["actorId"], 400)
        observation["actors"] = list({each["actorId"]: each for each in [*observation["actors"], *actors]}.values())
        return reply({"status": "success"})

    async def _create_case(self, request: web.Request) -> web.Response:
        """Nothing stops a second case for the same observations."""
        body = await checked(request, schemas.Case)
        for actor_id in filter(None, [body.get("focal_actor_id"), *(actor["id"] for actor in body.get("actors", ()))]):
            held(self._data.actors, actor_id, 422)
        for observation_id in body.get("observation_ids", ()):
            if not held(self.observations, observation_id, 422)["finalized"]:
                raise refusal(422, f"observation {observation_id} is not finalized")
        case_id = str(uuid.uuid4())
        await self._webhooks.announce(self._open(body, case_id))
        return reply({"case_id": case_id})

    async def _update_case(self, request: web.Request) -> web.Response:
        case, body = self.case(request.match_info["id"], 422), await checked(request, schemas.CaseChange)
        made = [each.get("id") or str(uuid.uuid4()) for each in body.get("communications", ())]
        case["communication_ids"] = [*case.get("communication_ids", ()), *body.get("communication_ids", ()), *made]
        return reply({"case_id": case["id"], "communicationIds": case["communication_ids"]})
