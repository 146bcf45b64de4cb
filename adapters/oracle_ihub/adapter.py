from collections.abc import Iterator
from functools import partial

from adapters.oracle_ihub.client import StatusUnavailable, get_statuses, post_events
from adapters.oracle_ihub.extras import left_out
from adapters.oracle_ihub.manifest import CREATE_CASE, EXTEND_CASE, MANIFEST, SEND_EVENTS
from adapters.oracle_ihub.parties import focus_of
from adapters.oracle_ihub.poll import CHANNEL, poll_statuses
from adapters.oracle_ihub.request import event_request
from adapters.oracle_ihub.settings import Meaning, OracleSettings
from adapters.oracle_ihub.statuses import codes_by_case, read_page
from adapters.oracle_ihub.wire import Json, case_id, case_number
from hub.sdk import (
    Adapter,
    AdapterError,
    Capability,
    CaseClosed,
    CaseFile,
    CaseSink,
    Channel,
    Context,
    Feed,
    Finding,
    NotAdded,
    Operation,
    OutcomeUnknown,
    Probe,
    Refused,
    Unavailable,
)


class OracleIhub(Adapter[OracleSettings]):
    manifest = MANIFEST
    settings_class = OracleSettings

    def capabilities(self) -> Iterator[Capability]:
        settings = self.settings
        opening = self._open if settings.promote else self._send_events
        yield CaseSink("cases", open=opening, extend=self._extend if self._extends else None)
        yield Channel(CHANNEL, partial(read_page, settings), pushed=False)
        yield Feed(CHANNEL, partial(poll_statuses, settings))
        yield Probe("auth", lambda context: get_statuses(settings, context.http, ["CA0"]))

    def operations_in_use(self) -> list[Operation]:
        return [each for each in self.manifest.operations if self._extends or each is not EXTEND_CASE]

    @property
    def _extends(self) -> bool:
        return self.settings.promote and self.settings.extend_cases

    async def _open(self, file: CaseFile, context: Context) -> str | None:
        async def create() -> str:
            if case := await post_events(self.settings, context.http, self._request(file, context)):
                return case
            raise OutcomeUnknown("Oracle took the request, but its reply names no case")

        case = await context.step(CREATE_CASE[file.case.record.kind], create)
        if case:
            return case_id(str(case))  # an operator may have supplied it
        summary = "A case was settled as made in Oracle, but without its id, so its verdict cannot come back."
        context.report(Finding(kind="case_without_id", key=file.case.id, summary=summary, record_ids=(file.case.id,)))
        return None

    async def _send_events(self, file: CaseFile, context: Context) -> None:
        await context.step(SEND_EVENTS, lambda: post_events(self.settings, context.http, self._request(file, context)))

    async def _extend(self, file: CaseFile, context: Context) -> bool:
        """An analyst can close the case at any moment, so its status is read on both sides of the call."""
        case = file.case.external_id or ""
        number, sent_mark = case_number(case), f"extending:{context.id}"
        if number is None:
            raise NotAdded("the case has no Oracle number to add events to")
        if not await context.recall(sent_mark):
            await self._require_open(case, context)
        request = self._request(file, context, joining=number)
        named = await context.step(EXTEND_CASE, lambda: self._add(request, sent_mark, context))
        if named is not None and case_id(str(named)) != case:  # None is an operator's word that they are in the case
            context.remember(sent_mark, None)
            where = f"into {named}, which the hub does not watch" if named else "into no case that it names"
            summary = f"Oracle put events for {case} {where}: turn extend_cases off."
            context.report(Finding(kind="case_not_extended", key=str(named or case), summary=summary))
            raise NotAdded(f"Oracle's reply does not show the events in {case}")
        try:
            seen_open = await self._meaning(case, context) == "open"
        except AdapterError:  # the next poll that sees it open is evidence too
            seen_open = False
        context.remember(sent_mark, None)
        return seen_open

    def _request(self, file: CaseFile, context: Context, joining: int | None = None) -> Json:
        request = event_request(file, self.settings, joining)
        if faults := left_out(file, focus_of(file)):
            summary = "A case goes to Oracle without some fields of its records, which are not valid."
            details, case = {"left_out": faults}, file.case.id
            context.report(
                Finding(kind="fields_left_out", key=case, summary=summary, details=details, record_ids=(case,))
            )
        return request

    async def _require_open(self, case: str, context: Context) -> None:
        """While Oracle cannot be reached at all, a new case could not be opened either, so that is waited out."""
        try:
            meaning = await self._meaning(case, context)
        except AdapterError as error:
            if isinstance(error, Unavailable) and not isinstance(error, StatusUnavailable):
                raise
            raise NotAdded(f"the status of {case} cannot be read ({error})") from None
        if meaning is None:
            raise NotAdded(f"Oracle gives no known status for {case}")
        if meaning != "open":
            raise CaseClosed(f"{case} is closed")

    async def _add(self, request: Json, sent_mark: str, context: Context) -> str:
        """Once the events may be in the case, finding it closed no longer means that they stayed out."""
        context.remember(sent_mark, True)
        try:
            return await post_events(self.settings, context.http, request) or ""
        except (Unavailable, Refused):
            context.remember(sent_mark, None)
            raise

    async def _meaning(self, case: str, context: Context) -> Meaning | None:
        rows = await get_statuses(self.settings, context.http, [case])
        return self.settings.meaning(codes_by_case(rows).get(case, ""))
