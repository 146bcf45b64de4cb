"""Asking ThetaRay, and getting at the answer when its reply was lost.

A request id works once. If a repeat is told that the id is used, the first request got through, and polling shows a
match. But a clean result polls as 404 for ever, and so does a match whose alert is not made yet. So 404 is never
taken as clean: after a bounded wait the question is put again under a new id.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from adapters.thetaray import manifest
from adapters.thetaray.layout import dig
from adapters.thetaray.pinning import pinned
from adapters.thetaray.screening import customer, decisions, generic, mt
from adapters.thetaray.screening.ids import MAX_ATTEMPTS, RequestId
from adapters.thetaray.screening.matches import REPLIES, summarise
from adapters.thetaray.settings import Screening
from hub.domain import Actor, Transaction
from hub.sdk import Answer, Context, Dossier, Event, NotYet, Operation, OutcomeUnknown, Refused, Stored

_GENERIC = "/screening/transaction/generic/check"
_BULK = "/screening/customer/bulk"
_POLL_SECONDS = 30
_INVALID = (400, 422)

Found = dict[str, Any]
"""An `Answer` as JSON values, which a step can keep."""


@dataclass(frozen=True)
class _Check:
    operation: Operation
    path: str
    id: RequestId
    body: dict[str, Any]
    id_field: str = "requestId"

    def json(self) -> dict[str, Any]:
        return {self.id_field: str(self.id), **self.body}

    def unmonitored(self) -> "_Check":
        """For asking again about a payment that monitoring has been given already."""
        monitors = self.operation is manifest.SCREEN_AND_MONITOR
        return replace(self, operation=manifest.SCREEN_TRANSACTION, path=_GENERIC) if monitors else self


@dataclass(frozen=True)
class Checker:
    screening: Screening

    @property
    def _form(self) -> Any:
        return mt if self.screening.form == "mt" else generic

    async def transaction(self, stored: Stored[Transaction], dossier: Dossier, context: Context) -> Answer:
        checks = [self._payment_check(each, part, dossier, context) for part, each in _parts(stored.record).items()]
        checks[1:] = [check.unmonitored() for check in checks[1:]]
        read = [self._form.screened_parts(check.body) for check in checks]
        return _answer([await self._settle(check, context) for check in checks], read)

    def reads(self, record: Transaction | Actor, dossier: Dossier) -> list[Any]:
        if isinstance(record, Actor):
            return [body["requestData"] for body in customer.requests(record, self.screening).values()]
        form = self._form
        return [form.screened_parts(form.request(each, dossier, self.screening)) for each in _parts(record).values()]

    async def actor(self, stored: Stored[Actor], dossier: Dossier, context: Context) -> Answer:
        checks = self._customer_checks(stored.record, "", context)
        return _answer([await self._settle(check, context) for check in checks])

    async def bulk(self, events: Sequence[Event], context: Context) -> dict[str, Refused]:
        """One bad customer or used id fails a whole bulk. Those left without an answer are then asked about singly."""
        checks: dict[str, list[_Check]] = {}
        refused: dict[str, Refused] = {}
        for event in events:
            try:
                if event.subject is None or not isinstance(event.subject.record, Actor):
                    raise Refused("only actors can be screened in bulk")
                checks[event.id] = self._customer_checks(event.subject.record, event.id, context)
            except Refused as error:
                refused[event.id] = error
        with_one_name = {event_id: each[0] for event_id, each in checks.items() if len(each) == 1}
        answered = await context.step(manifest.SCREEN_BULK, partial(self._ask_bulk, with_one_name, context))
        waiting = None
        for event_id in (each for each in checks if each not in answered):
            try:
                for check in checks[event_id]:
                    await self._settle(check, context)
            except NotYet as error:  # go on, so that all the waits run at once
                waiting = error
            except Refused as error:
                refused[event_id] = error
        if waiting:
            raise waiting
        return refused

    def _payment_check(self, payment: Transaction, part: str, dossier: Dossier, context: Context) -> _Check:
        screening, request_id = self.screening, RequestId.new("payment", payment.source_id, context.id, part)
        if screening.form == "mt":
            body = mt.request(payment, dossier, screening)
            return _Check(manifest.SCREEN_MT, screening.mt_path, request_id, body, "transactionId")
        body = generic.request(payment, dossier, screening)
        if screening.form == "check_and_monitor":
            return _Check(manifest.SCREEN_AND_MONITOR, f"{_GENERIC}-and-monitor", request_id, body)
        return _Check(manifest.SCREEN_TRANSACTION, _GENERIC, request_id, body)

    def _customer_checks(self, actor: Actor, part: str, context: Context) -> list[_Check]:
        checks = []
        for other_name, body in customer.requests(actor, self.screening).items():
            request_id = RequestId.new("customer", actor.source_id, context.id, part + other_name)
            checks.append(_Check(manifest.SCREEN_CUSTOMER, "/screening/customer/check", request_id, body))
        return checks

    async def _settle(self, check: _Check, context: Context) -> Found:
        for attempt in range(1, MAX_ATTEMPTS + 1):
            ask = partial(self._ask, check, context)
            if found := await context.step(check.operation, ask, key=f"{check.id.unique}.{attempt}"):
                return found
            check = replace(check.unmonitored(), id=replace(check.id, attempt=attempt + 1))
        raise Refused(f"the answer was lost under each of {MAX_ATTEMPTS} request ids")

    async def _ask(self, check: _Check, context: Context) -> Found | None:
        """None once it is plain that this id will never give an answer."""
        as_bulk = check.operation is manifest.SCREEN_CUSTOMER and not self.screening.single_check_repeats_matches
        path, body = (_BULK, {"bulk": [check.json()]}) if as_bulk else (check.path, check.json())
        reply = await self.screening.post(context.http, path, body, accept=(400,))
        if reply.status == 400:
            if "already used" not in reply.text:
                raise reply.error()
            return await self._recover(check, context)
        result = dig(reply.json(), "result.bulk" if as_bulk else "result")
        if as_bulk:
            result = result.get(str(check.id)) if isinstance(result, dict) else None
        found = _take(check, result, context)
        if found is None:
            raise OutcomeUnknown("the screening reply says neither MATCH nor NO_MATCH")
        return found

    async def _recover(self, check: _Check, context: Context) -> Found | None:
        status = await decisions.fetch(self.screening, str(check.id), context)
        if status is not None:
            found = _take(check, "MATCH", context)
            decisions.submit(str(check.id), status, context)
            return found
        noticed = await pinned(context, f"{check.id.unique}.{check.id.attempt}", int(time.time()))
        left = noticed + self.screening.lost_reply_seconds - time.time()
        if left > 0:
            raise NotYet("the screening reply was lost, and ThetaRay shows no alert yet", min(left, _POLL_SECONDS))
        return None

    async def _ask_bulk(self, checks: dict[str, _Check], context: Context) -> list[str]:
        """Returns the events that got an answer."""
        if not checks:
            return []
        body = {"bulk": [check.json() for check in checks.values()]}
        reply = await self.screening.post(context.http, _BULK, body, accept=_INVALID)
        results = None if reply.status in _INVALID else dig(reply.json(), "result.bulk")
        if not isinstance(results, dict):
            return []
        return [event_id for event_id, check in checks.items() if _take(check, results.get(str(check.id)), context)]


def _parts(payment: Transaction) -> dict[str, Transaction]:
    """A request has one debtor and one creditor, and a cover payment has two of each.

    What `extra` says of the parties is about the banks. An entity type there would hide their customers' matches.
    """
    if payment.underlying is None:
        return {"": payment}
    own = payment.extra.get("thetaray")
    shared = {key: value for key, value in own.items() if key != "parties"} if isinstance(own, dict) else {}
    covered = payment.model_copy(update={**dict(payment.underlying), "extra": {"thetaray": shared}})
    return {"": payment, "underlying": covered}


def _take(check: _Check, result: Any, context: Context) -> Found | None:
    """None for a result that cannot be understood. A site can ask for the bare word in place of the object."""
    word = str(result if isinstance(result, str) else dig(result, "checkResult")).upper().replace(" ", "_")
    if word == "NO_MATCH":
        return {"hit": False, "scores": [], "lists": []}
    if word != "MATCH":
        return None
    results = dig(result, "matchResults")
    about = {"request_id": str(check.id), "source_id": check.id.source_id, "at": context.created_at}
    context.submit(REPLIES, about | {"matchResults": results})
    scores, lists = summarise(results)
    return {"hit": True, "scores": [str(score) for score in scores], "lists": lists}


def _answer(found: list[Found], read: object = None) -> Answer:
    score = max((float(score) for each in found for score in each["scores"]), default=None)
    lists = dict.fromkeys(name for each in found for name in each["lists"])
    return Answer(any(each["hit"] for each in found), score, tuple(lists), read)
