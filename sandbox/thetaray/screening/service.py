"""The screening calls. A request id works once, and only a match can be polled afterwards."""

import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

from aiohttp import web

from sandbox.simulator import Refusal, reply
from sandbox.thetaray.common import SCREENING_SECRET, Callbacks, Tokens, control, read_object
from sandbox.thetaray.screening import hits, validation
from sandbox.thetaray.screening.alerts import ScreeningAlerts
from sandbox.thetaray.screening.lists import PrivateLists
from sandbox.thetaray.screening.validation import PROFILES, Texts, require, sized

_BULK_LIMIT = 50
_Validator = Callable[[dict[str, Any]], Texts]
_FORMS: dict[str, _Validator] = {
    "/screening/transaction/generic/check": validation.generic,
    "/screening/transaction/generic/check-and-monitor": validation.monitored,
    "/screening/transaction/check": validation.mt,
    "/screening/customer/check": validation.customer,
}


class Screening:
    def __init__(self, callbacks: Callbacks) -> None:
        self.tokens = Tokens(cached=True)
        self.requests: dict[str, dict[str, Any]] = {}
        self.customers: dict[str, dict[str, Any]] = {}
        """Those saved for rescreening."""
        self.monitored: list[str] = []
        self.bulk_sizes: list[int] = []
        self.profile_runs: list[list[str]] = []
        self.read_as()
        self._matched: set[tuple[str, hits.Hit]] = set()
        self.lists = PrivateLists(self.tokens)
        self.alerts = ScreeningAlerts(self.tokens, callbacks)

    def read_as(self, party_type_spaces: bool = True, repeats_matches: bool = True, own_ids: bool = False) -> None:
        """Takes a side on what ThetaRay's document leaves open."""
        self._party_type_spaces, self._repeats_matches, self._own_ids = party_type_spaces, repeats_matches, own_ids

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/security/accessToken", self._login),
            *(web.post(path, partial(self._check, validator)) for path, validator in _FORMS.items()),
            web.post("/screening/customer/bulk", self._bulk),
            web.post("/screening/customer/bulk/profiles", self._profiles),
            web.get("/customer/{id}", self._get_customer),
            web.delete("/customer/{id}", self._delete_customer),
            control("screening/reading", self.read_as),
            *self.lists.routes(),
            *self.alerts.routes(),
        ]

    async def _login(self, request: web.Request) -> web.Response:
        require(await read_object(request) == {"clientSecret": SCREENING_SECRET}, "Unauthorized Request", 401)
        return reply({"token": self.tokens.issue(), "expirationInMinutes": 5})

    async def _authorised_body(self, request: web.Request) -> dict[str, Any]:
        self.tokens.check(request)
        require((request.charset or "").lower() == "utf-8", "The content type must name UTF-8", 415)
        return await read_object(request)

    async def _check(self, validator: _Validator, request: web.Request) -> web.Response:
        body = await self._authorised_body(request)
        request_id, texts = self._validate(validator, body)
        if validator is validation.monitored:
            self.monitored.append(request_id)
        return reply({"result": self._screen(request_id, texts, body, in_full=self._repeats_matches)})

    async def _bulk(self, request: web.Request) -> web.Response:
        bulk = (await self._authorised_body(request)).get("bulk") or []
        require(1 <= len(bulk) <= _BULK_LIMIT, f"A bulk holds 1 to {_BULK_LIMIT} requests")
        texts = dict(self._validate(validation.customer, body) for body in bulk)
        require(len(texts) == len(bulk), "Request IDs shall be unique")
        self.bulk_sizes.append(len(bulk))
        results = {body["requestId"]: self._screen(body["requestId"], texts[body["requestId"]], body) for body in bulk}
        return reply({"result": {"bulk": results}})

    def _validate(self, validator: _Validator, body: dict[str, Any]) -> tuple[str, Texts]:
        given = body.get("transactionId" if validator is validation.mt else "requestId")
        request_id = sized(given, "Request ID", 200, 20)
        require(request_id not in self.requests, "Request ID value is already used")
        require(body.get("profile", PROFILES[0]) in PROFILES, "No such profile")
        for party_type in (str(party.get("partyType")) for party in body.get("parties", ())):
            is_spelt_right = party_type in ("Debtor", "Creditor") or (" " in party_type) == self._party_type_spaces
            require(is_spelt_right, "Invalid Entity Type")
        return request_id, validator(body)

    def _screen(self, request_id: str, texts: Texts, body: dict[str, Any], in_full: bool = True) -> dict[str, Any]:
        self.requests[request_id] = body
        customer = body.get("requestData", {}).get("id")
        if customer and body.get("saveForRescreening", True):
            self.customers[str(uuid.uuid5(uuid.NAMESPACE_OID, customer)) if self._own_ids else customer] = body[
                "requestData"
            ]
        found = hits.find(texts, self.lists.names.get(body.get("profile", PROFILES[0]), set()))
        if customer:
            found = [hit for hit in found if in_full or (customer, hit) not in self._matched]
            self._matched.update((customer, hit) for hit in found)
        if not found:
            return {"checkResult": "NO_MATCH"}
        polling_url = self.alerts.open(request_id, found)
        results = [hit.in_reply() for hit in found]
        return {"checkResult": "MATCH", "statusPollingUrl": polling_url, "matchResults": results}

    async def _profiles(self, request: web.Request) -> web.Response:
        profiles = (await self._authorised_body(request)).get("profiles") or []
        require(profiles and set(profiles) <= set(PROFILES), "No such profile")
        self.profile_runs.append(profiles)
        return reply({"result": {"operationId": f"operation-{len(self.profile_runs)}"}})

    async def _get_customer(self, request: web.Request) -> web.Response:
        self.tokens.check(request)
        customer_id = request.match_info["id"]
        if customer_id not in self.customers:
            raise Refusal(404, {"result": "No such customer"})
        return reply({"result": {"customerId": customer_id, "customerData": self.customers[customer_id]}})

    async def _delete_customer(self, request: web.Request) -> web.Response:
        self.tokens.check(request)
        self.customers.pop(request.match_info["id"], None)
        return web.Response(status=204)
