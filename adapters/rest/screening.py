"""Asking about a payment or an actor. A reply is clean only where the configuration says so in so many words."""

from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo
from decimal import Decimal
from typing import Any

from adapters.rest.calls import Call, as_configured, call_for, change, failing_as
from adapters.rest.manifest import SCREEN
from adapters.rest.settings import RestSettings, Screen, Screening
from adapters.rest.variables import THEIR_ID, of_screening
from hub.domain import Actor, Alert, Transaction, describe
from hub.sdk import AlertLink, Answer, Context, Dossier, OutcomeUnknown, Scope, Stored, validated

CHANNEL = "screening_hits"
_CLEAN = "clean"


class ScreeningClient:
    def __init__(self, settings: RestSettings, screening: Screening, zone: tzinfo) -> None:
        self._settings, self._screening, self._zone = settings, screening, zone

    def reads(self, record: Transaction | Actor, dossier: Dossier) -> object:
        held: Any = Stored("unstored", dossier.site.institution, "core", 1, datetime.now(UTC), record)
        return self._call(held, dossier, "unsent")[2].values

    async def ask(self, held: Any, dossier: Dossier, context: Context) -> Answer:
        """An operator who settles a lost reply supplies `clean`. Anything else holds the record."""
        request, scope, call = self._call(held, dossier, context.id)

        async def screen() -> dict[str, Any]:
            reply = await change(self._settings, request, call, scope, context)
            with failing_as(OutcomeUnknown):
                return self._read(request, scope.having(reply=reply.json()), held, context)

        said = await context.step(as_configured(SCREEN, request), screen)
        if not isinstance(said, dict):
            said = {"hit": said != _CLEAN, "score": None, "reasons": []}
            if said["hit"]:
                context.submit(CHANNEL, _alert(held, context, {"title": "The answer to a screening was lost"}))
        score = None if said["score"] is None else float(said["score"])
        return Answer(said["hit"], score, tuple(said["reasons"]), read=call.values)

    def _call(self, held: Any, dossier: Dossier, key: str) -> tuple[Screen, Scope, Call]:
        name = "actor" if isinstance(held.record, Actor) else "transaction"
        request, scope = (
            getattr(self._screening, name),
            Scope(f"screening.{name}", of_screening(held, dossier, key), self._zone),
        )
        return request, scope, call_for(self._settings, request, scope)

    def _read(self, request: Screen, scope: Scope, held: Any, context: Context) -> dict[str, Any]:
        is_hit = scope.truth("hit", request.hit)
        if not (is_hit or scope.truth("clean", request.clean)):
            raise scope.fault("clean", "the reply is neither a hit nor clean")
        score, reasons = scope.value("score", request.score), scope.value("reasons", request.reasons) or []
        if score is not None and not (isinstance(score, int | Decimal) and 0 <= score <= 1):
            raise scope.fault("score", "must be a number from 0 to 1")
        if not (isinstance(reasons, list) and all(isinstance(each, str) for each in reasons)):
            raise scope.fault("reasons", "must be a list of texts")
        if is_hit:
            fields: dict[str, Any] = {"score": score, "reasons": reasons}
            try:
                more = scope.table("alert", request.alert)
                if (own_id := more.pop("source_id", None)) is not None:
                    more["extra"] = {**more.get("extra", {}), THEIR_ID: str(own_id)}
                alert = validated(Alert, _alert(held, context, fields | more), self._zone)
            except ValueError as error:  # the hit must reach an analyst all the same
                warning = f"{scope.key}.alert: {describe(error).removeprefix(scope.key + '.alert: ')}"
                alert = validated(Alert, _alert(held, context, {**fields, "warnings": [warning]}), self._zone)
            context.submit(CHANNEL, alert.model_dump(exclude_defaults=True))
        return {"hit": is_hit, "score": score, "reasons": reasons}


def _alert(held: Any, context: Context, fields: dict[str, Any]) -> dict[str, Any]:
    source_id = held.record.source_id
    own = {"source_id": f"screening:{context.id}", "title": "Screening hit", "raised_at": context.created_at}
    if isinstance(held.record, Actor):
        return {**own, "kind": "customer_screening", **fields, "subjects": [{"actor_id": source_id}]}
    return {**own, "kind": "transaction_screening", **fields, "transactions": [source_id]}


def read_hit(message: Any) -> Iterator[Alert | AlertLink]:
    """The system's own id is only a second one, since it may give the same to hits on other payments."""
    yield (alert := Alert.model_validate(message))
    if their_id := alert.extra.get(THEIR_ID):
        yield AlertLink(alert=alert.source_id, external_id=their_id)
