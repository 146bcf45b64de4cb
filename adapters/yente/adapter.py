import time
from collections.abc import Iterator, Sequence
from typing import Any

from adapters.yente.alerts import CHANNEL, alerts_on, read_alert
from adapters.yente.client import match
from adapters.yente.queries import Query, queries_for
from adapters.yente.settings import YenteSettings
from hub.domain import Actor, Alert, Transaction
from hub.sdk import (
    Adapter,
    Answer,
    Capability,
    Channel,
    Context,
    Dossier,
    Feed,
    Finding,
    Manifest,
    Operation,
    OutcomeUnknown,
    Probe,
    Refused,
    Screener,
    Stored,
)

MATCH = Operation("match", "Compare names with a dataset", repeat_safe=True)

_ROUND = "rescreening"
_BETWEEN_COMMITS = 20
_PROBE = Query("the test", "LegalEntity", {"name": ["Ada Example"]})


class Yente(Adapter[YenteSettings]):
    manifest = Manifest("yente", "OpenSanctions yente", (MATCH,))
    settings_class = YenteSettings

    def capabilities(self) -> Iterator[Capability]:
        yield Screener("screening", transaction=self._screen, actor=self._screen, reads=self._reads)
        yield Channel(CHANNEL, read_alert, pushed=False)
        yield Probe("match", lambda context: match(self.settings, [_PROBE], context.http))
        if self.settings.rescreen_hours:
            yield Feed("rescreening", self._rescreen)

    async def _screen(self, held: Stored[Any], dossier: Dossier, context: Context) -> Answer:
        queries = queries_for(held.record, dossier)
        if not queries:
            raise Refused("the record holds no name or text to screen")
        alerts = await self._raise_alerts(held.record, queries, context)
        if isinstance(held.record, Actor):
            context.link(held, held.record.source_id)
        topics = {topic for alert in alerts for topic in (alert.matches[0].category or "").split(", ") if topic}
        score = max((alert.score or 0 for alert in alerts), default=None)
        return Answer(bool(alerts), score, tuple(sorted(topics)), read=self._read_by(queries))

    def _reads(self, record: Transaction | Actor, dossier: Dossier) -> object:
        return self._read_by(queries_for(record, dossier))

    def _read_by(self, queries: Sequence[Query]) -> object:
        """A list or an index that has no identifiers finds nobody by one, and only `canary_bic` rules that out."""
        return [dict(each.properties) for each in queries if self.settings.canary_bic or not each.is_only_trace]

    async def _raise_alerts(
        self, record: Transaction | Actor, queries: Sequence[Query], context: Context
    ) -> list[Alert]:
        alerts = alerts_on(record, queries, await match(self.settings, queries, context.http))
        for alert in alerts:
            context.submit(CHANNEL, alert.model_dump(exclude_defaults=True))
        return alerts

    async def _rescreen(self, context: Context) -> None:
        """Each poll takes the round one page further, so a round goes on after a restart."""
        state = await context.recall(_ROUND)
        if state is None:  # those who are linked have only just been screened
            context.remember(_ROUND, {"began": time.time(), "after": None})
            return
        if state["after"] is None:
            if time.time() < float(state["began"]) + self.settings.rescreen_hours * 3600:
                return
            state = {"began": time.time(), "after": None}
        page = await context.linked_actors(state["after"])
        dossier = await context.dossier(page) if page else None
        for number, held in enumerate(page, 1):
            assert dossier
            await self._screen_again(held, dossier, context)
            context.remember(_ROUND, {**state, "after": held.id})
            if number % _BETWEEN_COMMITS == 0:
                await context.commit()
        if not page:
            context.remember(_ROUND, {**state, "after": None})

    async def _screen_again(self, held: Stored[Actor], dossier: Dossier, context: Context) -> None:
        """One customer whom yente cannot take must not stop the round. If it takes nobody, the round waits."""
        [actor] = [each.record for each in dossier.actors.values() if each.id == held.id]
        try:
            await self._raise_alerts(actor, queries_for(actor, dossier), context)
        except (Refused, OutcomeUnknown):
            await match(self.settings, [_PROBE], context.http)
            summary = "A customer could not be screened again. Send the customer to be screened, to see why."
            context.report(Finding(kind="not_rescreened", key=held.id, summary=summary, record_ids=(held.id,)))
