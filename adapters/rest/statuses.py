"""Asking after each case that the hub is waiting on."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from typing import Any

from adapters.rest.calls import call_for, failing_as, send
from adapters.rest.reading import CaseStatus, StatusHint, reports_of
from adapters.rest.settings import RestSettings, Status
from hub.domain import Case, Verdict
from hub.sdk import (
    AdapterError,
    Context,
    Item,
    OutcomeUnknown,
    Refused,
    Scope,
    Stored,
    Unavailable,
    read_each,
    report_unreported_cases,
    validated,
)

CHANNEL = "case_statuses"
_AT_ONCE, _MOST_NAMED = 8, 100


async def fetch_status(
    settings: RestSettings, status: Status, case: str, zone: tzinfo, context: Context
) -> tuple[CaseStatus, Any]:
    """With the reply. A case that is seen open was so before the request, and may have closed since."""
    assert status.code
    scope, at = Scope("cases.status", {"id": case}, zone), datetime.now(UTC)
    reply = (await send(settings, call_for(settings, status, scope), context)).json()
    with failing_as(Refused):
        scope = scope.having(reply=reply)
        code = scope.word("code", status.code)
    assignee, verdict = None, {}
    with suppress(ValueError):  # a ticket may have none, and its verdict must come back all the same
        assignee = scope.value("assignee", status.assignee)
    with suppress(ValueError):
        details = scope.table("verdict", status.verdict) if code in status.outcomes else {}
        validated(Verdict, {**details, "outcome": "inconclusive"}, zone)
        verdict = details
    return CaseStatus(id=case, code=code, at=at, assignee=assignee and str(assignee), verdict=verdict), reply


async def check_status(
    settings: RestSettings, status: Status, zone: tzinfo, hint: StatusHint, context: Context
) -> dict[str, str]:
    """A callback's details count only if the system still says what the callback did."""
    found = (await fetch_status(settings, status, hint.id, zone, context))[0]
    if found.code == hint.code:
        found.assignee, found.verdict = found.assignee or hint.assignee, hint.verdict | found.verdict
    context.submit(CHANNEL, [found.model_dump()])
    return {"code": found.code}


def read_statuses(status: Status, zone: tzinfo, message: Any) -> Iterator[Item]:
    parts = message if isinstance(message, list) else [message]
    return read_each(parts, lambda each: reports_of(status, CaseStatus.model_validate(each), zone), "case")


async def poll_statuses(settings: RestSettings, status: Status, zone: tzinfo, context: Context) -> None:
    """One case that cannot be read does not hold up the others' verdicts."""
    failed: dict[str, tuple[str, AdapterError]] = {}

    async def ask(case: Stored[Case]) -> dict[str, Any] | None:
        assert case.external_id
        try:
            return (await fetch_status(settings, status, case.external_id, zone, context))[0].model_dump()
        except (Refused, OutcomeUnknown, Unavailable) as error:
            if isinstance(error, Unavailable) or (case.record.status == "open" and len(failed) < _MOST_NAMED):
                failed[case.external_id] = case.id, error
            return None

    async for page in context.cases_to_poll():
        for start in range(0, len(page), _AT_ONCE):
            if found := [each for each in await asyncio.gather(*map(ask, page[start : start + _AT_ONCE])) if each]:
                context.submit(CHANNEL, found)
            elif outage := next((error for _, error in failed.values() if isinstance(error, Unavailable)), None):
                raise outage
        await context.commit()
    unreported = {case: hub_id for case, (hub_id, error) in failed.items() if isinstance(error, Refused)}
    await report_unreported_cases(unreported, CHANNEL, context)
    if failed:
        raise next(iter(failed.values()))[1]
