from collections.abc import Iterator
from functools import partial
from typing import cast

from adapters.thredd import alerts, labels, reporting, scoring, webhooks
from adapters.thredd.api import Api
from adapters.thredd.catch_up import catch_up
from adapters.thredd.manifest import CHECK_LABEL, LABEL_PAYMENT, MANIFEST, REGISTER_WEBHOOK
from adapters.thredd.payments import status_of
from adapters.thredd.settings import ThreddSettings
from hub.domain import Transaction
from hub.sdk import (
    Adapter,
    Answer,
    Capability,
    Channel,
    Command,
    Context,
    Dossier,
    Event,
    EventSink,
    Feed,
    Feedback,
    NotSent,
    Probe,
    Screener,
    Sent,
    Stored,
    TokenAuth,
    VerdictSink,
)


class Thredd(Adapter[ThreddSettings]):
    manifest = MANIFEST
    settings_class = ThreddSettings

    def capabilities(self) -> Iterator[Capability]:
        yield Screener("scoring", default=True, transaction=self._score, pushed_kinds=["scam"], scores_only=True)
        yield EventSink("reporting", self._report, ("transaction.created", "transaction.updated"), live_only=True)
        yield Channel(scoring.SCORES, alerts.read_hit, pushed=False)
        yield Channel(
            webhooks.NOTIFICATIONS, partial(alerts.read_notifications, settings=self.settings, site=self.site)
        )
        yield Feed(webhooks.NOTIFICATIONS, self._catch_up)
        yield VerdictSink(self._feed_back)
        yield Command(LABEL_PAYMENT, labels.LabelParams, self._label)
        yield Command(CHECK_LABEL, labels.CheckParams, self._check_label)
        yield Command(REGISTER_WEBHOOK, webhooks.RegisterParams, self._register, admin_only=True)
        if isinstance(auth := self.settings.auth, TokenAuth):  # every other call changes something
            yield Probe("login", lambda context: _log_in(auth, context))

    async def _score(self, payment: Stored[Transaction], dossier: Dossier, context: Context) -> Answer | NotSent:
        record, api = payment.record, Api(self.settings, context)
        answer = await scoring.score_payment(record, dossier, api)
        if isinstance(answer, Answer) and status_of(record) != "New":  # paymentRT can only say that it is new
            await reporting.report_status(record, await api.sent_legs(record.source_id), self.site, api)
        return answer

    async def _report(self, event: Event, context: Context) -> NotSent | None:
        payment = cast(Stored[Transaction], event.subject)
        return await reporting.report_payment(payment, self.site, Api(self.settings, context))

    async def _catch_up(self, context: Context) -> None:
        await catch_up(Api(self.settings, context))

    async def _feed_back(self, feedback: Feedback, context: Context) -> Sent | NotSent:
        return await labels.label_for_verdict(feedback, Api(self.settings, context))

    async def _label(self, params: labels.LabelParams, context: Context) -> object:
        return await labels.label_on_request(params, Api(self.settings, context))

    async def _check_label(self, params: labels.CheckParams, context: Context) -> object:
        return {"counts_twice": await labels.report_double_count(params.alert, context)}

    async def _register(self, params: webhooks.RegisterParams, context: Context) -> object:
        return await webhooks.register(params, self.site, Api(self.settings, context))


async def _log_in(auth: TokenAuth, context: Context) -> None:
    await auth.login(context.http)
