"""Trace's HTTP interface, and the controls that make it raise alerts."""

from datetime import datetime
from typing import Any, TypeVar

from aiohttp import web
from pydantic import AwareDatetime, BaseModel, Field

from sandbox.mastercard_trace import rules, scheme
from sandbox.mastercard_trace.ledger import Ledger
from sandbox.mastercard_trace.pictures import picture
from sandbox.mastercard_trace.rules import checked, refusal
from sandbox.mastercard_trace.scheme import Dispersion, Holder, Json, new_id
from sandbox.mastercard_trace.signatures import Consumers
from sandbox.simulator import Simulator, read_json, reply

M = TypeVar("M", bound=BaseModel)

API_KEY = "sandbox-trace-api-key"

_FEED = "/alerts/{feed:accounts|transactions|networks}"
_OPEN_SEARCHES = 64


class _AccountControl(Holder):
    time: AwareDatetime | None = None


class _ParticipantControl(rules.Strict):
    banks: set[str]


class _ConsumerControl(rules.Strict):
    consumer_key: str
    public_key: str


class _PagingControl(rules.Strict):
    last_first: bool = False
    withheld: int = Field(default=0, ge=0)


class TraceSimulator(Simulator):
    name = "mastercard_trace"

    def __init__(self) -> None:
        super().__init__()
        self.ledger = Ledger()
        self.consumers = Consumers()
        self.last_first = False
        """Whether a search answers with its last alerts, so that the others lie behind the previous page's token."""
        self.withheld = 0
        """How many alerts a search counts and no page holds."""
        self._cursors: dict[str, tuple[object, list[Json], int, int]] = {}

    def add_account_alert(self, holder: Holder, time: datetime | None = None) -> Json:
        """An alert on one account, whose network the caller cannot see."""
        network = {"networkAlertID": new_id(), "networkID": new_id(), "generation": 1, "traceType": "FRAUD"}
        alert = scheme.account_alert(holder, {**network, "time": scheme.stamp(time)})
        self.ledger.alerts["accounts"][alert["id"]] = alert
        return alert

    def add_network(self, dispersion: Dispersion) -> Json:
        """A network alert, with an alert for each payment and for each account that has a score."""
        network = scheme.network_alert(dispersion)
        self.ledger.add(network, alerted=dispersion.alerted)
        return network

    def serve_banks(self, banks: set[str]) -> None:
        """From now on the caller is these banks, and sees only what concerns them."""
        self.ledger.banks = banks

    def state(self) -> dict[str, Any]:
        alerts = {feed: list(held.values()) for feed, held in self.ledger.alerts.items()}
        return {**alerts, "feedback": self.ledger.feedback, "traces": self.ledger.traces}

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get(_FEED, self._list),
            web.get(_FEED + "/{id}", self._alert),
            web.post("/feedback", self._feedback),
            web.post("/transaction-id-matches", self._match),
            web.get("/financial-crime/networks/{id}", self._trace, allow_head=False),
            web.get("/financial-crime/visualisations/networks/{id}", self._picture),
            web.post("/_sim/accounts", self._control_account),
            web.post("/_sim/networks", self._control_network),
            web.post("/_sim/consumers", self._control_consumer),
            web.post("/_sim/paging", self._control_paging),
            web.post("/_sim/participant", self._control_participant),
        ]

    async def _list(self, request: web.Request) -> web.Response:
        feed, query = request.match_info["feed"], await self._query(request, rules.ListQuery)
        search = (feed, query.since, query.filter)
        if query.pagination_token is None:
            found = self._search(feed, query)
            total, found = len(found), found[self.withheld :]
            start = len(found) - query.limit if self.last_first else 0
        else:
            issued_for, found, start, total = self._cursors.get(query.pagination_token, (None, [], 0, 0))
            if issued_for != search:
                raise refusal(400, "the token is not one of this search")
        start, end = max(start, 0), start + query.limit
        alerts = [self.ledger.shown(alert, include_all=query.include_all_alerts) for alert in found[start:end]]
        page: Json = {"totalRecords": total, "displayedRecords": len(alerts), "alerts": alerts}
        if end < len(found):
            page["nextPaginationToken"] = self._token(search, found, end, total)
        if start > 0:
            page["previousPaginationToken"] = self._token(search, found, start - query.limit, total)
        return reply(page)

    def _token(self, search: object, found: list[Json], start: int, total: int) -> str:
        token = f"x:{new_id()}+/&="
        self._cursors[token] = (search, found, start, total)
        if len(self._cursors) > _OPEN_SEARCHES:
            del self._cursors[next(iter(self._cursors))]
        return token

    def _search(self, feed: str, query: rules.ListQuery) -> list[Json]:
        """In the order of their random ids, which says nothing about time."""
        wanted, since = rules.parse_filter(feed, query.filter), scheme.stamp(query.since) if query.since else ""
        held = dict(self.ledger.alerts[feed])
        recent = (held[key] for key in sorted(key for key, alert in held.items() if alert["time"] >= since))
        return [alert for alert in recent if self.ledger.is_visible(alert) and wanted(alert)]

    async def _alert(self, request: web.Request) -> web.Response:
        query = await self._query(request, rules.AlertQuery)
        alert = self.ledger.find(request.match_info["feed"], request.match_info["id"])
        return reply(self.ledger.shown(alert, include_all=query.include_all_alerts))

    async def _feedback(self, request: web.Request) -> web.Response:
        return reply(self.ledger.label(await self._body(request, rules.FeedbackBody)))

    async def _match(self, request: web.Request) -> web.Response:
        return reply(self.ledger.match(await self._body(request, rules.MatchBody)))

    async def _trace(self, request: web.Request) -> web.Response:
        query = await self._query(request, rules.TraceQuery)
        return reply(self.ledger.trace(request.match_info["id"], query.type))

    async def _picture(self, request: web.Request) -> web.Response:
        query = await self._query(request, rules.PictureQuery)
        return picture(self.ledger.find("networks", request.match_info["id"]), query)

    async def _control_account(self, request: web.Request) -> web.Response:
        holder = checked(_AccountControl, await read_json(request))
        return reply(self.add_account_alert(holder, holder.time))

    async def _control_network(self, request: web.Request) -> web.Response:
        return reply(self.add_network(checked(Dispersion, await read_json(request))))

    async def _control_consumer(self, request: web.Request) -> web.Response:
        consumer = checked(_ConsumerControl, await read_json(request))
        self.consumers.public_keys[consumer.consumer_key] = consumer.public_key
        return reply({"consumers": sorted(self.consumers.public_keys)})

    async def _control_paging(self, request: web.Request) -> web.Response:
        paging = checked(_PagingControl, await read_json(request))
        self.last_first, self.withheld = paging.last_first, paging.withheld
        return reply(paging.model_dump())

    async def _control_participant(self, request: web.Request) -> web.Response:
        self.serve_banks(checked(_ParticipantControl, await read_json(request)).banks)
        return reply({"banks": sorted(self.ledger.banks)})

    async def _authorise(self, request: web.Request) -> None:
        if request.headers.get("authorization", "").startswith("OAuth "):
            await self.consumers.verify(request)
        elif request.headers.get("x-api-key") != API_KEY:
            raise refusal(401, "unknown API key")

    async def _query(self, request: web.Request, model: type[M]) -> M:
        await self._authorise(request)
        return checked(model, dict(request.query))

    async def _body(self, request: web.Request, model: type[M]) -> M:
        await self._authorise(request)
        if request.content_type != "application/json":
            raise refusal(415, "the body must be JSON")
        body = await read_json(request)
        if isinstance(body, list):
            raise refusal(422, "the body must be one object")
        return checked(model, body)
