"""Reads the eight webhook events."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from adapters.lucinity import manifest
from adapters.lucinity.ids import payment_id, sent_by_hub
from adapters.lucinity.settings import LucinitySettings
from adapters.lucinity.wire import WebhookEvent
from hub.domain import Comment, Outcome, Verdict
from hub.sdk import AlertVerdict, CaseReport, Finding, Item, PaymentVerdict, Task


def read_event(settings: LucinitySettings, message: Any) -> Iterator[Item]:
    event = WebhookEvent.model_validate(message)
    data = event.data
    match event.name:
        case "case.created":  # without a time, a late repeat could not be kept from reopening the case
            yield _report(event, {"status": "open"} if event.at else {})
        case "case.assigned":
            yield _report(event, {"assignee": data.assigned_to_user_email or data.assigned_to_user_id})
        case "case.commented":
            yield _report(event, {})
        case "case.workflow.actioned":  # each site names its own actions, so none is read as closing
            is_reopened = event.at and settings.reopens(data.action_name)
            yield _report(event, {"status_code": data.action_name, "status": "open" if is_reopened else None})
        case "case.closed":
            yield from _closure(event, settings)
        case "case.transaction.decision.updated":
            yield _decision(event, settings)
        case "case.observations.feedback.updated":
            yield from _feedback(event, data.feedback, settings)
        case "case.observations.actioned":
            yield from _feedback(event, data.action_name, settings)
        case _:
            raise ValueError("name: not one of the eight events that Lucinity documents")


def unknown_word(word: str | None, about: str, about_id: str, setting: str) -> Finding:
    """No verdict is recorded: a guess could clear a criminal or freeze an innocent customer."""
    return Finding(
        kind="unknown_resolution",
        key=f"{about}:{about_id}:{word or ''}"[:400],
        summary=f"Lucinity's word on {about} {about_id} is not in `{setting}`. Add it, and give the verdict yourself.",
        details={about: about_id, "word": word},
    )


def observation_verdict(
    observation: str,
    word: str | None,
    settings: LucinitySettings,
    *,
    at: datetime | None = None,
    by: str | None = None,
    note: str | None = None,
) -> Item:
    outcome = settings.outcome_of(word)
    if outcome is None:
        return unknown_word(word, "observation", observation, "resolutions")
    verdict = Verdict(outcome=outcome, code=word, note=note, decided_by=by, decided_at=at)
    return AlertVerdict(alert=observation, verdict=verdict)


def _report(event: WebhookEvent, news: dict[str, Any]) -> CaseReport:
    text = event.data.comment
    comment = Comment(text=text, author=event.user, at=event.at) if text else None
    return CaseReport(
        case=_required(event.data.id, "id"),
        hub_id=event.data.hub_case_id,
        observed_at=event.observed_at,
        comment=comment,
        **news,
    )


def _closure(event: WebhookEvent, settings: LucinitySettings) -> Iterator[Item]:
    word, note = event.data.resolution, event.data.disposition_narrative or event.data.comment
    outcome = settings.outcome_of(word)
    verdict = outcome and Verdict(outcome=outcome, code=word, note=note, decided_by=event.user, decided_at=event.at)
    report = _report(event, {"status": "closed", "status_code": word, "verdict": verdict})
    yield report
    if verdict is None:
        yield unknown_word(word, "case", report.case, "resolutions")


def _decision(event: WebhookEvent, settings: LucinitySettings) -> Item:
    leg = _required(event.data.transaction_id, "transactionId")
    payment, word = payment_id(leg), event.data.decision
    action = settings.action_of(word)
    if action is None:
        return unknown_word(word, "payment", payment, "decisions")
    outcome: Outcome = "suspicious" if action == "block" else "not_suspicious"
    verdict = Verdict(outcome=outcome, action=action, code=word, decided_by=event.user, decided_at=event.at)
    return PaymentVerdict(transaction=payment, verdict=verdict, leg=leg)


def _feedback(event: WebhookEvent, word: str | None, settings: LucinitySettings) -> Iterator[Item]:
    observation = _required(event.data.observation_id, "observationId")
    if not sent_by_hub(observation):  # this is the first that the hub hears of it; the verdict waits for the alert
        yield Task(command=manifest.GET_OBSERVATION.name, key=observation, params={"id": observation, "as_alert": True})
    yield observation_verdict(observation, word, settings, at=event.at, by=event.user, note=event.data.comment)


def _required(value: str | None, field: str) -> str:
    if value is None:
        raise ValueError(f"data.{field}: Field required")
    return value
