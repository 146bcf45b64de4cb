"""Opening a case, adding alerts to it, and finding out what became of a request whose reply was lost."""

import time
from collections.abc import Awaitable, Callable
from datetime import tzinfo
from functools import partial

from adapters.rest.calls import as_configured, call_for, change, content_of, failing_as, send
from adapters.rest.manifest import ADD_ALERTS, OPEN_CASE
from adapters.rest.settings import Cases, Find, RestSettings
from adapters.rest.statuses import fetch_status
from adapters.rest.variables import of_case
from hub.sdk import (
    AdapterError,
    CaseClosed,
    CaseFile,
    Context,
    Finding,
    NotAdded,
    NotYet,
    OutcomeUnknown,
    Refused,
    Scope,
    Unavailable,
    Uncertain,
)


class CaseManager:
    def __init__(self, settings: RestSettings, cases: Cases, zone: tzinfo) -> None:
        self._settings, self._cases, self._zone = settings, cases, zone

    async def open(self, file: CaseFile, context: Context) -> str | None:
        request, variables = self._cases.open, of_case(file, context.id)
        scope = Scope("cases.open", variables, self._zone)

        async def create() -> str:
            reply = await change(self._settings, request, call_for(self._settings, request, scope), scope, context)
            with failing_as(OutcomeUnknown):
                return scope.having(reply=content_of(reply), location=reply.headers.get("location")).word(
                    "id", request.id
                )

        search = Scope("cases.find", variables, self._zone)
        find = partial(self._find, self._cases.find, search, context) if self._cases.find else None
        lookup = partial(self._once_settled, find, context) if find else None
        if case := await context.step(as_configured(OPEN_CASE, request), create, lookup=lookup):
            return str(case)
        summary = "A case was settled as opened, but without its id, so its verdict cannot come back."
        context.report(Finding(kind="case_without_id", key=file.case.id, summary=summary, record_ids=(file.case.id,)))
        return None

    async def extend(self, file: CaseFile, context: Context) -> bool:
        """An analyst can close the case at any moment, so its status is read on both sides of the call."""
        request, case, sent_mark = self._cases.add, file.case.external_id or "", f"adding/{context.id}"
        assert request
        scope = Scope("cases.add", of_case(file, context.id), self._zone)

        async def add() -> None:
            call = call_for(self._settings, request, scope)
            context.remember(sent_mark, True)  # from now on, a closed case no longer shows that they stayed out
            try:
                await change(self._settings, request, call, scope, context)
            except (Unavailable, Refused):
                context.remember(sent_mark, None)
                raise

        async def find() -> str | None:
            assert self._cases.status
            reply = (await fetch_status(self._settings, self._cases.status, case, self._zone, context))[1]
            with failing_as(Uncertain):
                return case if scope.having(reply=reply).truth("done", request.done) else None

        if not await context.recall(sent_mark):
            await self._require_open(file, context)
        lookup = partial(self._once_settled, find, context) if request.done else None
        await context.step(as_configured(ADD_ALERTS, request), add, lookup=lookup)
        try:
            is_seen_open = await self._require_open(file, context)
        except AdapterError:  # the next poll that sees it open is evidence too
            is_seen_open = False
        context.remember(sent_mark, None)
        return is_seen_open

    async def _require_open(self, file: CaseFile, context: Context) -> bool:
        """False where statuses only come by callback. An outage is waited out: it would stop a new case too."""
        status, case = self._cases.status, file.case.external_id or ""
        assert status
        if not status.code:
            if file.case.record.status_code not in (None, *status.open, *status.outcomes):
                raise NotAdded(f"the status of {case} has no known meaning")
            return False
        try:
            code = (await fetch_status(self._settings, status, case, self._zone, context))[0].code
        except (Refused, OutcomeUnknown) as error:
            raise NotAdded(f"the status of {case} cannot be read ({error})") from None
        if code in status.outcomes:
            raise CaseClosed(f"{case} is closed")
        if code not in status.open:
            raise NotAdded(f"the status of {case} has no known meaning")
        return True

    async def _find(self, request: Find, scope: Scope, context: Context) -> str | None:
        reply = await send(self._settings, call_for(self._settings, request, scope), context)
        if reply.status in request.accept:
            return None
        with failing_as(Uncertain):
            scope = scope.having(reply=reply.json())
            items = [scope.having(item=each) for each in scope.items("each", request.each, scope.variables["reply"])]
            found = {each.word("id", request.id) for each in items if each.truth("match", request.match)}
        if len(found) > 1:
            raise Uncertain("cases.find: more than one case matches")
        if items and not (found or request.lists_all):  # some systems ignore a filter that they do not know
            raise Uncertain("cases.find: only other cases came back, so this one may be on a further page")
        return next(iter(found), None)

    async def _once_settled(self, find: Callable[[], Awaitable[str | None]], context: Context) -> str | None:
        """The lost request may still be under way, or its result not yet in the system's index. So look twice."""
        key = f"not found/{context.id}"
        found, first_missed = await find(), await context.recall(key)
        wait = float(first_missed or time.time()) + self._cases.settle_seconds - time.time()
        if found is None and wait > 0:
            context.remember(key, first_missed or time.time())
            raise NotYet("a reply was lost, and the hub will look once more before it sends the request again", wait)
        context.remember(key, None)
        return found
