"""Oracle pushes nothing, so the hub asks after every case that it is waiting on."""

from collections import deque
from datetime import UTC, datetime

from adapters.oracle_ihub.client import get_statuses
from adapters.oracle_ihub.settings import OracleSettings
from adapters.oracle_ihub.statuses import codes_by_case
from hub.sdk import Context, Finding, Refused

CHANNEL = "statuses"
_UNREPORTED = "unreported_cases"
_MOST_NAMED = 100
_MOST_SPLITS = 30


async def poll_statuses(settings: OracleSettings, context: Context) -> None:
    watched = {case.external_id: case.id for case in await context.watched_cases() if case.external_id}
    cases, unreported, refusal = list(watched), dict(watched), None
    batches = deque(cases[at : at + settings.status_batch] for at in range(0, len(cases), settings.status_batch))
    splits = 0
    while batches:
        batch = batches.popleft()
        # A case seen open was open when we asked; it may have closed by the time that the reply is read.
        observed_at = datetime.now(UTC)
        try:
            rows = await get_statuses(settings, context.http, batch)
        except Refused as error:
            # One id that Oracle dislikes must not hold up the others' verdicts, and the reply does not say which it is.
            if error.status == 400 and len(batch) > 1 and splits < _MOST_SPLITS:
                batches += batch[: len(batch) // 2], batch[len(batch) // 2 :]
                splits += 1
            else:
                refusal = error
            continue
        context.submit(CHANNEL, {"observed_at": observed_at, "result": rows})
        await context.commit()
        for case in codes_by_case(rows):
            unreported.pop(case, None)
    await _report(unreported, context)
    if refusal:
        raise refusal


async def _report(unreported: dict[str, str], context: Context) -> None:
    """A case that Oracle says nothing of, perhaps for a mistyped id, would otherwise wait for its verdict for ever."""
    cases = sorted(unreported)[:_MOST_NAMED]
    if cases == (await context.recall(_UNREPORTED) or []):
        return
    context.remember(_UNREPORTED, cases or None)
    context.report(
        Finding(
            kind=_UNREPORTED,
            key=CHANNEL,
            summary="Oracle gives no status for some cases, so their verdicts cannot come back.",
            details={"cases": cases},
            record_ids=tuple(unreported[case] for case in cases),
            resolved=not cases,
        )
    )
