"""Oracle pushes nothing, so the hub asks after every case that it is waiting on."""

from collections import deque
from collections.abc import Sequence
from datetime import UTC, datetime

from adapters.oracle_ihub.client import get_statuses
from adapters.oracle_ihub.settings import OracleSettings
from adapters.oracle_ihub.statuses import codes_by_case
from hub.domain import Case
from hub.sdk import Context, OutcomeUnknown, Refused, Stored, report_unreported_cases

CHANNEL = "statuses"
_FAILING = "failing_cases"
_MOST_NAMED = 100
_MOST_SPLITS = 30


async def poll_statuses(settings: OracleSettings, context: Context) -> None:
    poll = _Poll(settings, context, suspected := await context.recall(_FAILING) or [])
    async for page in context.cases_to_poll():
        await poll.ask_after(page)
    if (failing := sorted(poll.failing)[:_MOST_NAMED]) != suspected:
        context.remember(_FAILING, failing or None)
    await report_unreported_cases(poll.unreported, CHANNEL, context)
    if poll.refusal:
        raise poll.refusal


class _Poll:
    """One case that Oracle fails on must not hold up the others' verdicts, and the reply does not say which it is.

    So a call that fails is halved, and a case that has failed alone is asked after alone from then on.
    """

    def __init__(self, settings: OracleSettings, context: Context, suspected: Sequence[str]) -> None:
        self._settings, self._context, self._splits = settings, context, 0
        self._suspected, self._has_answered = set(suspected), False
        self.failing: set[str] = set()
        self.unreported: dict[str, str] = {}
        self.refusal: Refused | OutcomeUnknown | None = None

    async def ask_after(self, page: Sequence[Stored[Case]]) -> None:
        cases, size = [case.external_id for case in page if case.external_id], self._settings.status_batch
        self.unreported |= {it.external_id: it.id for it in page if it.external_id and it.record.status == "open"}
        usual = [case for case in cases if case not in self._suspected]
        batches = deque(usual[at : at + size] for at in range(0, len(usual), size))
        batches += [[case] for case in cases if case in self._suspected]
        while batches:
            batches.extendleft(reversed(await self._ask(batches.popleft())))
        self.unreported = dict(sorted(self.unreported.items())[:_MOST_NAMED])

    async def _ask(self, batch: list[str]) -> list[list[str]]:
        """Returns what must be asked again."""
        # A case seen open was open when we asked; it may have closed by the time that the reply is read.
        observed_at = datetime.now(UTC)
        try:
            rows = await get_statuses(self._settings, self._context.http, batch)
        except (Refused, OutcomeUnknown) as error:
            may_be_one_case = isinstance(error, OutcomeUnknown) or error.status in (200, 400)
            if may_be_one_case and len(batch) > 1 and self._splits < _MOST_SPLITS:
                self._splits += 1
                return [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
            if isinstance(error, OutcomeUnknown) and self._splits == _MOST_SPLITS and not self._has_answered:
                raise  # Oracle itself is failing
            self.refusal = error
            self.failing.update(batch if len(batch) == 1 else ())
            return []
        self._has_answered = True
        self._context.submit(CHANNEL, {"observed_at": observed_at, "result": rows})
        await self._context.commit()
        for case in codes_by_case(rows):
            self.unreported.pop(case, None)
        return []
