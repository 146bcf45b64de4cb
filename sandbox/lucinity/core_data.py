"""Actors, accounts and transactions, with the screening that a transaction can ask for."""

import uuid
from collections import defaultdict
from functools import partial
from typing import Any

from aiohttp import web
from pydantic import BaseModel

from sandbox.lucinity import schemas
from sandbox.lucinity.checks import checked, held, page, refusal
from sandbox.lucinity.schemas import Object
from sandbox.simulator import reply

# For each kind of screening, its provider and the word in a name that makes it hit.
_SCREENING = {"SANCTIONS": ("LISTWATCH", "sanctioned"), "FRAUD": ("FRAUDWATCH", "fraudster")}


class CoreData:
    def __init__(self) -> None:
        self.actors: dict[str, Object] = {}
        self.accounts: dict[str, Object] = {}
        self.transactions: dict[str, Object] = {}
        self.locations: dict[str, Object] = {}
        self.statements: defaultdict[str, dict[str, list[Any]]] = defaultdict(dict)
        """Every body posted under an actor or account, repeats included, as in `["holders"]["account-1"]`."""
        self.history: defaultdict[str, dict[str, Object]] = defaultdict(dict)
        """What each actor and account was as of each day, as in `["actors/ada"]["2026-03-01"]`."""
        self.batches: list[Object] = []
        self.screenings: list[str] = []
        """A transaction's id for each time that it was screened."""
        self.screening_response: str | None = None
        """What every provider answers, in place of HIT or MISS. Empty text means that screening is not enabled."""
        self.checks_holders = False
        """Whether a list of holders is refused whole if one of them is not known."""
        self._answered: dict[str, tuple[object, Object]] = {}

    def routes(self) -> list[web.RouteDef]:
        actor, account = partial(self._state, self.actors), partial(self._state, self.accounts)
        return [
            web.post("/api/actors", partial(self._put_dated, "actors", self.actors, schemas.Actor)),
            web.get("/api/actors/{id}", partial(_get, self.actors)),
            web.post("/api/actors/{id}/associates", partial(actor, "associates", schemas.Associates)),
            web.post("/api/actors/{id}/riskAssessments", partial(actor, "risk_assessments", schemas.Assessments)),
            web.post("/api/actors/{id}/exclusions", partial(actor, "exclusions", schemas.Exclusion)),
            web.post("/api/actors/{id}/extendedInfo", partial(actor, "extended_info", schemas.ExtendedInfo)),
            web.get("/api/actors/{id}/extendedInfo", self._extended_info),
            web.post("/api/accounts", partial(self._put_dated, "accounts", self.accounts, schemas.Account)),
            web.post("/api/accounts/{id}/actors", partial(account, "holders", schemas.Holders)),
            web.post("/api/accounts/{id}/balances", partial(account, "balances", schemas.Balance)),
            web.post("/api/v2/transactions", self._add_transaction),
            web.get("/api/v2/transactions/{id}", partial(_get, self.transactions)),
            web.post("/api/channel_locations", partial(_put, self.locations, schemas.Location)),
            web.get("/api/channel_locations", self._list_locations),
            web.post("/api/detection/initialize", self._initialize),
        ]

    async def _put_dated(
        self, kind: str, records: dict[str, Object], schema: type[BaseModel], request: web.Request
    ) -> web.Response:
        """A record is valid from its `asOfDate`, so one with an earlier date rewrites the past and not the present."""
        body = await checked(request, schema)
        versions = self.history[f"{kind}/{body['id']}"]
        versions[body["asOfDate"]] = body
        records[body["id"]] = versions[max(versions)]
        return reply(body)

    async def _state(
        self, owners: dict[str, Object], kind: str, schema: type[BaseModel], request: web.Request
    ) -> web.Response:
        owner, body = held(owners, request.match_info["id"], 422)["id"], await checked(request, schema)
        for holder in body["actors"] if kind == "holders" and self.checks_holders else ():
            held(self.actors, holder["id"])
        self.statements[kind].setdefault(owner, []).append(body)
        return reply(owner if kind == "exclusions" else body)

    async def _extended_info(self, request: web.Request) -> web.Response:
        actor = request.match_info["id"]
        return reply(held(self.statements["extended_info"], actor)[-1] | {"actorId": actor})

    async def _add_transaction(self, request: web.Request) -> web.Response:
        body, key = await checked(request, schemas.Transaction), request.headers.get("idempotency-key")
        asked = (body, request.query_string)
        if key and key in self._answered:
            if self._answered[key][0] != asked:
                raise refusal(400, "this idempotency-key was used for another request")
            return reply(self._answered[key][1])
        if "channel_location_id" in body:
            held(self.locations, body["channel_location_id"], 400)
        results = self._screen(body, request.query.get("operations", ""))
        self.transactions[body["id"]] = body
        answer = {"transaction_id": body["id"], "request_id": str(uuid.uuid4()), "screening_results": results}
        if key:
            self._answered[key] = (asked, answer)
        return reply(answer)

    def _screen(self, body: Object, operations: str) -> list[Object]:
        if not operations or self.screening_response == "":
            return []
        providers = [held(_SCREENING, operation, 400) for operation in operations.split(",")]
        owner = self.actors.get(body["account_owner_id"], {})
        names = f"{body['counterparty']} {owner.get('name')} {body.get('description')}".lower()
        self.screenings.append(body["id"])
        return [
            {"provider_name": provider, "response": self.screening_response or ("HIT" if marker in names else "MISS")}
            for provider, marker in providers
        ]

    async def _list_locations(self, request: web.Request) -> web.Response:
        found = [each for each in self.locations.values() if request.query.get("filter_type") in (None, each["type"])]
        if field := request.query.get("sort_by"):
            found.sort(key=lambda each: str(each.get(field)))
        return reply(page(request, "locations", found))

    async def _initialize(self, request: web.Request) -> web.Response:
        self.batches.append(await checked(request, schemas.Batch))
        return web.Response()


async def _put(records: dict[str, Object], schema: type[BaseModel], request: web.Request) -> web.Response:
    body = await checked(request, schema)
    records[body["id"]] = body
    return reply(body)


async def _get(records: dict[str, Object], request: web.Request) -> web.Response:
    return reply(held(records, request.match_info["id"]))
