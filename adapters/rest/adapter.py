from collections.abc import Iterator
from functools import partial

from adapters.rest import screening, statuses
from adapters.rest.calls import Unmappable, as_configured, call_for, change, failing_as, send
from adapters.rest.cases import CaseManager
from adapters.rest.manifest import ADD_ALERTS, CHECK_CASE, MANIFEST, OPEN_CASE, SCREEN, SEND_EVENT, SEND_VERDICT
from adapters.rest.parts import Change, Request
from adapters.rest.polling import poll_source
from adapters.rest.reading import StatusHint, read_message
from adapters.rest.settings import Cases, RestSettings, Screening, Verdicts
from adapters.rest.variables import of_event, of_verdict
from hub.sdk import (
    Adapter,
    Capability,
    CaseSink,
    Channel,
    Command,
    Context,
    Event,
    EventSink,
    Feed,
    Feedback,
    NotSent,
    Operation,
    Probe,
    Scope,
    Screener,
    VerdictSink,
)


class Rest(Adapter[RestSettings]):
    manifest = MANIFEST
    settings_class = RestSettings

    def capabilities(self) -> Iterator[Capability]:
        settings, zone = self.settings, self.site.timezone
        for name, pushed in settings.receive.items():
            yield Channel(name, partial(read_message, settings, f"receive.{name}", pushed, zone))
        for name, polled in settings.poll.items():
            yield Channel(name, partial(read_message, settings, f"poll.{name}", polled, zone), pushed=False)
            yield Feed(name, partial(poll_source, settings, name, polled, zone))
        for name, request in settings.events.items():
            yield EventSink(name, partial(self._send_event, name, request))
        if settings.verdicts:
            yield VerdictSink(partial(self._send_verdict, settings.verdicts))
        if settings.cases:
            yield from self._of_cases(settings.cases)
        if settings.screening:
            yield from self._of_screening(settings.screening)
        if settings.test:
            yield Probe("test", partial(self._test, settings.test))

    def operations_in_use(self) -> list[Operation]:
        own = self.settings
        used: list[tuple[Operation, Change | None]] = [(SEND_VERDICT, own.verdicts)]
        used += [(SEND_EVENT, each) for each in own.events.values()]
        used += [(OPEN_CASE, own.cases.open), (ADD_ALERTS, own.cases.add)] if own.cases else []
        used += [(SCREEN, own.screening.transaction), (SCREEN, own.screening.actor)] if own.screening else []
        asks = [CHECK_CASE] if own.cases and own.cases.status and own.cases.status.code else []
        return [*dict.fromkeys(as_configured(operation, request) for operation, request in used if request), *asks]

    def _of_cases(self, cases: Cases) -> Iterator[Capability]:
        manager = CaseManager(self.settings, cases, zone := self.site.timezone)
        yield CaseSink("cases", manager.open, manager.extend if cases.add else None, cases.max_alerts, default=True)
        if cases.status and cases.status.code:
            yield Channel(statuses.CHANNEL, partial(statuses.read_statuses, cases.status, zone), pushed=False)
            yield Feed(statuses.CHANNEL, partial(statuses.poll_statuses, self.settings, cases.status, zone))
            yield Command(CHECK_CASE, StatusHint, partial(statuses.check_status, self.settings, cases.status, zone))

    def _of_screening(self, given: Screening) -> Iterator[Capability]:
        client = screening.ScreeningClient(self.settings, given, self.site.timezone)
        yield Channel(screening.CHANNEL, screening.read_hit, pushed=False)
        yield Screener(
            "screening",
            transaction=client.ask if given.transaction else None,
            actor=client.ask if given.actor else None,
            reads=None if given.scores_only else client.reads,
            scores_only=given.scores_only,
            default=True,
        )

    async def _send_event(self, name: str, request: Change, event: Event, context: Context) -> None:
        await self._send(SEND_EVENT, request, Scope(f"events.{name}", of_event(event), self.site.timezone), context)

    async def _send_verdict(self, request: Verdicts, feedback: Feedback, context: Context) -> NotSent | None:
        scope = Scope("verdicts", of_verdict(feedback, context.id), self.site.timezone)
        with failing_as(Unmappable):
            if not scope.truth("when", request.when):
                is_stale = feedback.previous is not None and feedback.previous.outcome != feedback.verdict.outcome
                return NotSent("verdicts.when is false", needs_attention=is_stale)
        await self._send(SEND_VERDICT, request, scope, context)
        return None

    async def _send(self, operation: Operation, request: Change, scope: Scope, context: Context) -> None:
        async def act() -> None:
            await change(self.settings, request, call_for(self.settings, request, scope), scope, context)

        await context.step(as_configured(operation, request), act)

    async def _test(self, request: Request, context: Context) -> None:
        await send(self.settings, call_for(self.settings, request, Scope("test", {}, self.site.timezone)), context)
