import re
import uuid
from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, TypeVar

from aiohttp import web
from pydantic import BaseModel, ValidationError

from sandbox.simulator import Refusal, Simulator, push, read_json, reply
from sandbox.thredd import bodies, schema
from sandbox.thredd.identity import CLIENT_ID, WEBHOOK_HEADER, Identity

PROGRAM_MANAGER_CODE = "SBX"
SCAM_WORD = "urgent"
SCAM_SCORE = Decimal("0.93")
CLEAN_SCORE = Decimal("0.04")
MAX_EVENT_BYTES = 10_240

_LABEL_REPEATS = {
    **{name: name for name in ("accountId", "counterpartyId", "customerId")},
    "originalAmount": "amount",
    "originalEventTime": "eventTime",
    "originalTransactionDirection": "direction",
}

M = TypeVar("M", bound=BaseModel)


def connection(url: str) -> dict[str, Any]:
    """Its defaults let a payment that names no scheme and no banks be scored."""
    return {
        "adapter": "thredd",
        "url": url,
        "auth": {
            "type": "private_key_jwt",
            "token_url": f"{url}/oauth2/token",
            "client_id": CLIENT_ID,
            "private_key": "env:THREDD_PRIVATE_KEY",
        },
        "inbound": {"type": "api_key", "header": WEBHOOK_HEADER, "key": "env:THREDD_WEBHOOK_KEY"},
        "webhook": {"headers": {WEBHOOK_HEADER: "env:THREDD_WEBHOOK_KEY"}},
        "program_manager_code": PROGRAM_MANAGER_CODE,
        "payment_method": "SEPA",
        "unknown_branch_id": "UNKNOWN",
    }


class ThreddSimulator(Simulator):
    """A payment scores 0.93 if its reference has the word "urgent" and 0.04 if not, unless `set_score` says otherwise.

    Like Thredd it absorbs no repeats: an event that is sent twice is on record twice.
    """

    name = "thredd"

    def __init__(self, region: str | None = None) -> None:
        super().__init__()
        self.identity = Identity()
        self.scored: list[dict[str, Any]] = []
        self.reported: list[dict[str, Any]] = []
        self.labels: list[dict[str, Any]] = []
        self.notifications: list[dict[str, Any]] = []
        self.webhooks: dict[str, dict[str, Any]] = {}
        self.most_listed = 1000
        """A larger count gets no more notifications than this, or with `refuses_larger_counts` a 400."""
        self.refuses_larger_counts = False
        self.is_offline = False
        self._region = region
        self._originals: dict[str, dict[str, Any]] = {}
        self._scores: dict[str | None, Decimal] = {}

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/oauth2/token", self.identity.grant),
            web.post("/v1/risk/payment-rt", self._payment_rt),
            web.post("/v1/risk/payment-nrt", self._payment_nrt),
            web.post("/v1/risk/payment-transaction-return", self._label),
            web.post("/api/v1/Webhooks", self._create_webhook),
            web.get("/api/v1/Webhooks/{id}/events/105/notifications", self._list_notifications),
            web.post("/_sim/scores", self._control_score),
            web.post("/_sim/callback", self._control_callback),
            web.post("/_sim/reviews", self._control_review),
        ]

    def state(self) -> dict[str, Any]:
        held = ("scored", "reported", "labels", "notifications", "webhooks")
        return {name: getattr(self, name) for name in held} | {"counted_twice": self.counted_twice()}

    def counted_twice(self) -> list[str]:
        """The payments that the model was told of more than once, by labels or by a label and a review."""
        reviews = [each["payload"] for each in self.notifications]
        marked = {each["eventid"] for each in reviews if each["reviewStatus"] == "risk"}
        labels = Counter(label["originalTransactionId"] for label in self.labels)
        return [payment for payment, times in labels.items() if times + (_event_id(payment) in marked) > 1]

    def set_score(self, score: float | Decimal, transaction_id: str | None = None) -> None:
        """For one payment, or for all that have no score of their own."""
        self._scores[transaction_id] = Decimal(str(score))

    def set_callback(self, url: str, headers: Mapping[str, str] | None = None) -> None:
        """A webhook with the id `portal`, as if Thredd's staff had set it up."""
        config = {"url": url, "customHeaders": dict(headers or {})}
        self.webhooks["portal"] = {"events": [105], "webhookStatus": "active", "config": config}

    def record_review(
        self, transaction_id: str, status: str, *, prefixed: bool = True, at: datetime | None = None
    ) -> dict[str, Any]:
        """An analyst marks a payment `risk` or `no-risk`. Returns the notification, which is listed but not pushed."""
        now = at or datetime.now(UTC)
        notification = {
            "context": {"programManagerId": 7, "eventCode": 105, "eventVersion": "v1", "notificationTime": now},
            "payload": {
                "transactionId": PROGRAM_MANAGER_CODE + transaction_id if prefixed else transaction_id,
                "eventid": _event_id(transaction_id),
                "reviewStatus": status,
                "reviewDate": now,
            },
            "messageHeaders": {"schemaId": 1},
        }
        self.notifications.append(notification)
        return notification

    async def notify(self, notification: dict[str, Any]) -> list[int]:
        """Push to every webhook that subscribes, and return the status of each."""
        active = [each for each in self.webhooks.values() if each["webhookStatus"] == "active"]
        targets = [each["config"] for each in active if 105 in each["events"]]
        return [await push(target["url"], notification, target["customHeaders"]) for target in targets]

    def _admit(self, request: web.Request) -> None:
        self.identity.check(request)
        if self._region and request.headers.get("X-Region") != self._region:
            raise _invalid("X-Region does not name this host's region")

    async def _event(self, request: web.Request, shape: schema.Shape) -> dict[str, Any]:
        if self.is_offline:
            raise Refusal(502, {"errors": ["offline"]})
        self._admit(request)
        if request.content_type != "application/json" or len(await request.read()) > MAX_EVENT_BYTES:
            raise _invalid("an event is JSON of at most 10 kB")
        event: dict[str, Any] = await read_json(request)
        if problems := schema.problems(event, shape):
            raise _invalid(*problems)
        if event["programManagerCode"] != PROGRAM_MANAGER_CODE:
            raise Refusal(403, {"errors": ["the token is for another programme"]})
        return event

    async def _payment_rt(self, request: web.Request) -> web.Response:
        event = await self._event(request, schema.PAYMENT_RT)
        self.scored.append(event)
        self._keep_original(event)
        if event["msgStatus"] == "Setup":
            return web.Response(status=204)
        transaction_id = event["transactionId"]
        by_rule = SCAM_SCORE if SCAM_WORD in event.get("paymentReference", "").casefold() else CLEAN_SCORE
        score = self._scores.get(transaction_id, self._scores.get(None, by_rule))
        enriched = {
            "eventId": _event_id(transaction_id),
            "transactionId": PROGRAM_MANAGER_CODE + transaction_id,
            "tenantId": PROGRAM_MANAGER_CODE,
            "eventType": "paymentRT",
            "_metadata": {"scamDetect": {"model": {"score": score}}},
        }
        # An entity's status says nothing of this payment: it is `no-risk` however high the score.
        entities = [{"entityType": "ACCOUNT", "entityId": event["accountId"], "riskStatus": "no-risk"}]
        return reply({"originatingEvent": event | enriched, "entities": entities, "statusCode": "success"})

    async def _payment_nrt(self, request: web.Request) -> web.Response:
        event = await self._event(request, schema.PAYMENT_NRT)
        self.reported.append(event)
        self._keep_original(event)
        return web.Response(status=204)

    def _keep_original(self, event: dict[str, Any]) -> None:
        if event["msgStatus"] == "New" or event["transactionId"] not in self._originals:
            self._originals[event["transactionId"]] = event

    async def _label(self, request: web.Request) -> web.Response:
        label = await self._event(request, schema.LABEL)
        original = self._originals.get(label["originalTransactionId"], {})
        if differing := [name for name, source in _LABEL_REPEATS.items() if label[name] != original.get(source)]:
            raise _invalid(*(f"event.{name} is not that of a known payment" for name in differing))
        self.labels.append(label)
        return web.Response(status=204)

    async def _create_webhook(self, request: web.Request) -> web.Response:
        self._admit(request)
        webhook, webhook_id = (await _parse(request, bodies.Webhook)).model_dump(exclude_none=True), str(uuid.uuid4())
        self.webhooks[webhook_id] = webhook
        return reply({"status": "success", "response": {"webhookid": webhook_id, **webhook}}, 201)

    async def _list_notifications(self, request: web.Request) -> web.Response:
        self._admit(request)
        if request.match_info["id"] not in self.webhooks:
            raise Refusal(404, {"errors": ["no such webhook"]})
        start, count = request.query.get("from", ""), request.query.get("count", "")
        if not (re.fullmatch(r"\d{4}-\d\d-\d\d", start) and count.isdecimal()):
            raise _invalid("from is a date, and count a whole number")
        if self.refuses_larger_counts and int(count) > self.most_listed:
            raise _invalid(f"count is at most {self.most_listed}")
        content = [
            {"eventCode": 105, "payload": each["payload"], "createdTime": created}
            for each in self.notifications
            if (created := each["context"]["notificationTime"]).date().isoformat() >= start
        ]
        response = {"webhookid": request.match_info["id"], "content": content[: min(int(count), self.most_listed)]}
        return reply({"status": "success", "response": response})

    async def _control_score(self, request: web.Request) -> web.Response:
        control = await _parse(request, bodies.Score)
        self.set_score(control.score, control.transaction_id)
        return reply({})

    async def _control_callback(self, request: web.Request) -> web.Response:
        control = await _parse(request, bodies.Callback)
        self.set_callback(control.url, control.headers)
        return reply({})

    async def _control_review(self, request: web.Request) -> web.Response:
        control = await _parse(request, bodies.Review)
        notification = self.record_review(control.transaction_id, control.status, prefixed=control.prefixed)
        return reply({"statuses": await self.notify(notification) if control.deliver else []})


def _event_id(transaction_id: str) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_OID, transaction_id))


def _invalid(*problems: str) -> Refusal:
    return Refusal(400, {"errors": problems})


async def _parse(request: web.Request, model: type[M]) -> M:
    try:
        return model.model_validate(await read_json(request))
    except ValidationError as error:
        raise _invalid(str(error)) from None
