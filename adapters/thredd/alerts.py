"""Alerts from the scores that the hub was given, and verdicts from reviews in Thredd's portal."""

from collections.abc import Iterator
from typing import Any, Literal

from pydantic import AwareDatetime

from adapters.thredd.ids import as_sent, payment_id_of
from adapters.thredd.manifest import CHECK_LABEL
from adapters.thredd.settings import ThreddSettings
from adapters.thredd.wire import Direction, Notification, Review, ScoreReply
from hub.domain import Alert, Reason, Subject, Verdict, parse_json
from hub.sdk import AlertVerdict, Item, Leg, Rejected, Site, Task, Wire, read_each

MARKED_AS_RISK = "markedAsRisk"
"""In an alert's `extra`. Later copies of the alert leave it out and so never erase it."""
REVIEW_STATUS = "reviewStatus"
HIGH_SCORE = "scam_score"
NO_SCORE = "score_unknown"
RULED_A_RISK = "risk"


class Hit(Wire):
    """Thredd's reply, with what only the hub knows of the leg."""

    leg_id: str
    direction: Direction
    subjects: tuple[Subject, ...]
    threshold: float
    asked_at: AwareDatetime
    reply: ScoreReply | None


def subjects_of(leg: Leg) -> list[dict[str, Any]]:
    own, other, bank = leg.own, leg.other, leg.other_agent
    subjects = (
        Subject(actor_id=leg.actor_id, account_id=leg.account_id, account_number=own.account_number, name=own.name),
        Subject(
            role="counterparty",
            account_number=other.account_number,
            name=other.name,
            bank=(bank.bic or bank.bank_code) if bank else None,
        ),
    )
    return [subject.model_dump(exclude_none=True) for subject in subjects]


def causes_of(reply: ScoreReply, threshold: float) -> list[Reason]:
    """What makes it a hit, if it is one."""
    causes = []
    if float(reply.score) >= threshold:
        causes.append(Reason(code=HIGH_SCORE, text=f"The scam score of {reply.score} reached {threshold:g}"))
    if reply.is_risk:
        causes.append(Reason(code=RULED_A_RISK, text="Thredd's own rules call it a risk"))
    return causes


def read_hit(message: Any) -> Iterator[Item]:
    hit = Hit.model_validate(message)
    if hit.reply is None:
        title = f"Unscored {hit.direction} payment"
        reasons = [Reason(code=NO_SCORE, text="The payment reached Thredd, but its score was never learnt")]
    else:
        title = f"Possible scam in an {hit.direction} payment"
        reasons = causes_of(hit.reply, hit.threshold)
        reasons += [Reason(code=tag[:400], text=f"Thredd's rules put out {tag}") for tag in hit.reply.tags]
    yield Alert(
        source_id=hit.leg_id,
        kind="scam",
        title=title,
        score=float(hit.reply.score) if hit.reply else None,
        raised_at=hit.asked_at,
        reasons=tuple(reasons),
        subjects=hit.subjects,
        transactions=(payment_id_of(hit.leg_id),),
        extra={"direction": hit.direction, "side": "debtor" if hit.direction == "outbound" else "creditor"}
        | _event_id(hit.reply.event_id if hit.reply else None),
    )


def review_outcome(status: str, settings: ThreddSettings) -> Literal["suspicious", "not_suspicious"] | None:
    if _plain(status) == "no-risk":
        return "not_suspicious"
    return "suspicious" if _plain(status) in map(_plain, settings.risk_statuses) else None


def read_notifications(message: Any, settings: ThreddSettings, site: Site) -> Iterator[Item]:
    """One notification as it is pushed, or a list of them as they are caught up on."""
    if message == []:
        raise ValueError("the list holds no notification")
    notifications = message if isinstance(message, list) else [message]
    return read_each(notifications, lambda each: _read_review(each, settings, site), "notification")


def _read_review(notification: Any, settings: ThreddSettings, site: Site) -> Iterator[Item]:
    payload = _payload(notification)
    if isinstance(payload, dict) and "payload" in payload:  # the list of notifications may hold each one whole
        payload = _payload(payload)
    review = Review.model_validate(payload)
    leg_id = as_sent(review.transactionId, settings.program_manager_code)
    outcome = review_outcome(review.reviewStatus, settings)
    mark = {MARKED_AS_RISK: True} if outcome == "suspicious" else {}
    # Thredd's own rules and analysts raise alerts too, so the hub may never have heard of this one.
    yield Alert(
        source_id=leg_id,
        kind="scam",
        transactions=(payment_id_of(leg_id),),
        extra={REVIEW_STATUS: review.reviewStatus} | mark | _event_id(review.event_id),
    )
    if outcome is None:
        yield Rejected("reviewStatus", "is neither no-risk nor one of the connection's risk_statuses")
        return
    verdict = Verdict(
        outcome=outcome,
        action="block" if outcome == "suspicious" else "release",
        code=review.reviewStatus,
        decided_at=site.aware(review.reviewDate) if review.reviewDate else None,
    )
    yield AlertVerdict(alert=leg_id, verdict=verdict)
    if mark:  # reading has no memory of the labels that were sent
        yield Task(command=CHECK_LABEL.name, key=leg_id, params={"alert": leg_id})


def _payload(notification: Any) -> Any:
    payload = Notification.model_validate(notification).payload
    return parse_json(payload) if isinstance(payload, str) else payload


def _plain(status: str) -> str:
    return "-".join(status.casefold().replace("_", " ").split())


def _event_id(event_id: str | None) -> dict[str, Any]:
    return {"eventId": event_id} if event_id else {}
