"""The real-time score. A payment system may be waiting, so nothing is read but the reply."""

from datetime import timedelta
from functools import partial
from typing import Any

from adapters.thredd.alerts import HIGH_SCORE, NO_SCORE, causes_of, subjects_of
from adapters.thredd.api import REAL_TIME, Api
from adapters.thredd.manifest import SCORE_PAYMENT
from adapters.thredd.payments import Fields, lacks_counterparty, leg_fields, real_time
from adapters.thredd.wire import ScoreReply
from hub.domain import Transaction
from hub.sdk import Answer, Dossier, Leg, NotSent, Refused

SCORES = "scores"


def too_old(payment: Transaction, api: Api) -> str | None:
    """Age counts up to when the work was queued: Thredd does want the payments that an outage held back."""
    hours = api.settings.max_age_hours
    if (api.context.created_at - payment.occurred_at) / timedelta(hours=1) > hours:
        return f"the payment is older than max_age_hours ({hours:g}), and Thredd takes no historical payments"
    return None


async def score_payment(payment: Transaction, dossier: Dossier, api: Api) -> Answer | NotSent:
    if reason := too_old(payment, api):
        return NotSent(reason)
    context, legs = api.context, dossier.legs(payment)
    fields = leg_fields(payment, legs, api.settings, dossier.site, context.created_at)
    if skipped := lacks_counterparty(legs, fields):
        return skipped
    events = [real_time(each) for each in fields]
    if any(event["msgStatus"] == "Setup" for event in events):
        raise Refused("Thredd gives no score for msgStatus Setup: route the payment to the reporting service")
    scores, reasons, is_hit = [], set(), False
    for leg, event in zip(legs, events, strict=True):
        result = await context.step(SCORE_PAYMENT, partial(_ask, leg, event, api), key=leg.direction)
        api.note_sent(event)
        if isinstance(result, dict):
            scores.append(float(result["score"]))
            reasons.update(result.get("reasons", [HIGH_SCORE] if result["hit"] else []))
            is_hit |= result["hit"]
        else:  # an operator settled the step: Thredd has the payment, but nobody saw its score
            reasons.add(NO_SCORE)
            _raise_alert(leg, event, None, api)
    score = None if NO_SCORE in reasons else max(scores)
    return Answer(hit=is_hit or NO_SCORE in reasons, score=score, reasons=tuple(sorted(reasons)))


async def _ask(leg: Leg, event: Fields, api: Api) -> dict[str, Any]:
    reply = await api.post_event(REAL_TIME, event)
    scored = reply.parse(ScoreReply)
    causes = [reason.code for reason in causes_of(scored, api.settings.alert_score)]
    if causes:  # inside the step, so that the alert is committed with the score
        _raise_alert(leg, event, reply.json(), api)
    return {"score": float(scored.score), "hit": bool(causes), "reasons": [*causes, *scored.tags]}


def _raise_alert(leg: Leg, event: Fields, reply: object, api: Api) -> None:
    hit = {
        "leg_id": event["transactionId"],
        "direction": leg.direction,
        "subjects": subjects_of(leg),
        "threshold": api.settings.alert_score,
        "asked_at": api.context.created_at,
        "reply": reply,
    }
    api.context.submit(SCORES, hit)
