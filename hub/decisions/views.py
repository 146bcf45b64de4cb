"""How a screening looks in replies and events."""

from collections.abc import Sequence
from datetime import datetime
from typing import Self

from pydantic import BaseModel, Field

from hub.config.policies import Decision, Screened
from hub.decisions.answers import Status, VendorAnswer, load_answers
from hub.decisions.deciding import ReasonKind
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
    about: str = Field(description="The alert's or the verdict's id, or the vendor's or the rule's name.")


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
    answers: list[ScreeningAnswer]
    alert_ids: list[str] = Field(description="The alerts raised, but for those of shadows.")
    created_at: datetime
    decided_at: datetime | None = Field(description="Null only while the first request waits for its vendors.")

    @classmethod
    def of(cls, row: ScreeningRow, answers: Sequence[VendorAnswer], *, with_notes: bool = True) -> Self:
        """A note quotes the vendor, who may quote personal data, so events go without."""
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
            answers=[_answer(each, with_notes) for each in answers],
            alert_ids=[alert_id for each in answers if not each.shadow for alert_id in each.alerts],
            created_at=row.created_at,
            decided_at=row.decided_at,
        )


def show(unit: Unit, screenings: Sequence[ScreeningRow]) -> list[Screening]:
    """Unless the rows are locked, read them with `read_at_one_moment`, or a hit could show beside an older release."""
    answers = load_answers(unit, screenings)
    return [Screening.of(row, answers[row.id]) for row in screenings]


def _answer(answer: VendorAnswer, with_notes: bool) -> ScreeningAnswer:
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
        note=answer.note if with_notes else None,
    )
