"""How a screening looks in replies and events."""

from collections.abc import Sequence
from datetime import datetime
from typing import Self

from pydantic import BaseModel, Field

from hub.config.policies import Decision, Screened
from hub.decisions.answers import Evidence, Status, VendorAnswer, load_evidence
from hub.decisions.deciding import ReasonKind, unread_fields
from hub.decisions.rows import ScreeningRow
from hub.runtime.unit import Unit


class ScreeningAnswer(BaseModel):
    name: str = Field(description="As the policy names the vendor.")
    service: str = Field(description="`connection.service`.")
    shadow: bool
    status: Status = Field(description="`late` and `down` are still being asked. `failed` needs an operator.")
    counted_as: Decision | None = Field(description="While the answer is missing, what the policy makes of that.")
    score: float | None
    reasons: list[str]
    ms: int | None = Field(description="How long the vendor took.")
    alert_ids: list[str]
    delivery_id: str
    note: str | None = Field(description="Why the answer is missing.")


class ScreeningReason(BaseModel):
    kind: ReasonKind
    about: str = Field(description="The id of an alert, verdict or screening, or the name of a vendor, rule or field.")


class Unread(BaseModel):
    field: str = Field(description="Such as `agents.0.name`. A name that a reference leads to stands under it.")
    holds: bool = Field(description="False where the policy allows it, and for a detail such as a date of birth.")


class Screening(BaseModel):
    id: str
    institution: str
    record_type: Screened
    record_id: str
    source_id: str
    policy: str
    decision: Decision
    revision: int = Field(description="Goes up each time the decision changes.")
    rule: str | None = Field(description="The first of the policy's rules that matched or could not be evaluated.")
    reasons: list[ScreeningReason] = Field(description="What holds or blocks it. Empty for a release.")
    unread: list[Unread] = Field(description="What none of the screeners of names that have answered has read.")
    answers: list[ScreeningAnswer]
    alert_ids: list[str] = Field(description="The alerts that bear on it, but for those of shadows.")
    created_at: datetime
    decided_at: datetime | None = Field(description="Null only while the first request waits for its vendors.")
    expires_at: datetime | None = Field(description="After this, the same actor is screened anew when it is sent.")

    @classmethod
    def of(cls, row: ScreeningRow, evidence: Evidence) -> Self:
        answers, allowed = evidence.answers, (row.ruling or {}).get("allow_unread", ())
        raised = [alert_id for each in answers if not each.shadow for alert_id in each.alerts]
        return cls(
            id=row.id,
            institution=row.institution,
            record_type=row.record_type,
            record_id=row.record_id,
            source_id=row.source_id,
            policy=row.policy,
            decision=row.decision or "hold",
            revision=row.revision,
            rule=(row.ruling or {}).get("rule"),
            reasons=[ScreeningReason(kind=kind, about=about) for kind, about in row.reasons or ()],
            unread=[Unread(field=field, holds=holds) for field, holds in unread_fields(answers, allowed).items()],
            answers=[_answer(each) for each in answers],
            alert_ids=[*raised, *evidence.hits.others],
            expires_at=row.expires_at,
            created_at=row.created_at,
            decided_at=row.decided_at,
        )


def show(unit: Unit, screenings: Sequence[ScreeningRow]) -> list[Screening]:
    """Unless the rows are locked, read them with `read_at_one_moment`, or a hit could show beside an older release."""
    evidence = load_evidence(unit, screenings)
    return [Screening.of(row, evidence[row.id]) for row in screenings]


def _answer(answer: VendorAnswer) -> ScreeningAnswer:
    return ScreeningAnswer(
        name=answer.name,
        service=answer.service,
        shadow=answer.shadow,
        status=answer.status,
        counted_as=None if answer.is_answered or answer.shadow else answer.if_missing,
        score=answer.score,
        reasons=list(answer.reasons),
        ms=answer.ms,
        alert_ids=list(answer.alerts),
        delivery_id=answer.delivery_id,
        note=answer.note,
    )
