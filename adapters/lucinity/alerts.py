"""Reads the alerts that Lucinity raises itself: its observations, and its screening hits."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from adapters.lucinity import wire
from adapters.lucinity.calls import filled
from adapters.lucinity.events import observation_verdict
from adapters.lucinity.feedback import REPORT_MAY_LAG
from adapters.lucinity.ids import payment_id, sent_by_hub
from adapters.lucinity.settings import LucinitySettings
from hub.domain import Alert, Case, Reason, Subject
from hub.sdk import AlertVerdict, Item, Site, read_each

OBSERVATIONS_CHANNEL = "observations"
MEMBERS_CHANNEL = "case_members"
_ACTIONS = ("WHITELIST",)
"""An action on an observation leaves its feedback, and so its row in the report, as it was."""


def read_observation(message: Any) -> Iterator[Item]:
    seen = wire.Observation.model_validate(message)
    if sent_by_hub(seen.id):
        raise ValueError("the hub sent this observation, so it is an alert already")
    actors = seen.actors or []
    subjects = [
        Subject(role="primary" if actor.primary or len(actors) == 1 else "related", actor_id=actor.actor_id)
        for actor in actors
    ]
    rules = [Reason(text=text, code=rule.id or None) for rule in seen.rules or () if (text := rule.name or rule.id)]
    score = _score(seen.score)
    alert = _alert(seen.id, seen, subjects, seen.at, {"score": seen.score if score is None else None})
    fuller = {"title": alert.title or seen.title, "score": score, "reasons": (*alert.reasons, *rules)}
    yield Alert.model_validate(dict(alert) | fuller)


def read_members(message: Any) -> Iterator[Item]:
    members = wire.CaseMembers.model_validate(message)
    yield Case(source_id=members.case_id, alerts=members.observation_ids)


def read_feedback(settings: LucinitySettings, site: Site, message: Any) -> Iterator[Item]:
    note = wire.FeedbackNote.model_validate({"rows": message} if isinstance(message, list) else message)

    def read_row(part: Any) -> Iterator[Item]:
        row = wire.FeedbackRow.model_validate(part)
        if not sent_by_hub(row.observation_id):
            subjects = [Subject(actor_id=row.actor_id)] if row.actor_id else []
            yield _alert(
                row.observation_id, row, subjects, row.observation_date and site.aware(row.observation_date), {}
            )
        if row.feedback:
            said = observation_verdict(row.observation_id, row.feedback, settings)
            if isinstance(said, AlertVerdict):
                yield AlertVerdict(
                    alert=said.alert,
                    verdict=said.verdict,
                    observed_at=note.true_at,
                    apart_from=_ACTIONS,
                    may_lag_seconds=REPORT_MAY_LAG.total_seconds(),
                )
            else:
                yield said

    return read_each(note.rows, read_row, "row")


def read_hit(message: Any) -> Iterator[Item]:
    """One alert for each leg, however many providers matched. Lucinity names no list entry."""
    note = wire.ScreeningNote.model_validate(message)
    yield Alert(
        source_id=f"screening:{note.leg_id or note.payment_id}",
        kind="transaction_screening",
        title="Lucinity screening hit",
        raised_at=note.asked_at,
        reasons=tuple(Reason(text=f"Hit at {provider}", code=provider) for provider in note.reply.hits),
        subjects=(Subject(actor_id=note.actor_id, account_id=note.account_id),),
        transactions=(note.payment_id,),
        extra={"lucinity_screening": filled({"request_id": note.reply.request_id})}
        | filled({"leg": note.leg_id, "side": note.side}),
    )


def _alert(
    source_id: str, seen: wire.Behaviour, subjects: Sequence[Subject], at: datetime | None, kept: dict[str, Any]
) -> Alert:
    behaviour = seen.behavior_name or seen.behavior_id
    return Alert(
        source_id=source_id,
        title=seen.behavior_name or None,
        raised_at=at,
        reasons=(Reason(text=behaviour, code=seen.behavior_id or None),) if behaviour else (),
        subjects=tuple(subjects),
        transactions=tuple(dict.fromkeys(map(payment_id, seen.transaction_ids or ()))),
        # Not under `lucinity`, which holds fields to send: the alert may be routed to another Lucinity.
        extra={"lucinity_observation": filled((seen.model_extra or {}) | kept)},
    )


def _score(value: object) -> float | None:
    """A rule's score is free text on the rule's own scale. Only one from 0 to 1 is a canonical score."""
    try:
        score = float(str(value))
    except ValueError:
        return None
    return score if 0 <= score <= 1 else None
