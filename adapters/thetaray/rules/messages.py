"""A rule match as an alert, one for each leg however many rules matched, and the callback that decides it."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal

from pydantic import AliasChoices, Field, field_validator

from adapters.thetaray.settings import ThetaRaySettings
from adapters.thetaray.wire import RULE_PREFIX, Key, Many, Severity, fraction, moment, plain_text
from hub.domain import Alert, Outcome, Reason, Verdict
from hub.sdk import AlertLink, AlertVerdict, Item, Site, Wire

REPLIES = "rule_replies"

_ACTIONS: dict[Outcome, Literal["release", "block"]] = {"not_suspicious": "release", "suspicious": "block"}


class Risk(Wire):
    identifier: str | None = None
    display_name: str | None = None
    description: str | None = None
    severity: Severity = None

    @property
    def name(self) -> str:
        return self.display_name or self.identifier or "Unnamed rule"

    @property
    def score(self) -> float | None:
        return fraction(self.severity)


class Evaluation(Wire):
    checkResult: Literal["match", "no match"]
    risks: Many[Risk] = Field(default_factory=list)

    @field_validator("checkResult", mode="before")
    @classmethod
    def _in_any_spelling(cls, word: object) -> str:
        return str(word).lower().replace("_", " ")

    @property
    def hit(self) -> bool:
        return self.checkResult == "match"


class _Reply(Wire):
    transaction: Key
    leg: Key | None = None
    side: str | None = None
    at: datetime
    risks: list[Risk]


class _Callback(Wire):
    """ThetaRay's table and its sample name these fields differently."""

    keys: dict[str, str | None] = Field(validation_alias=AliasChoices("investigatedEntity", "primary_keys"))
    alert_id: str | None = Field(default=None, validation_alias=AliasChoices("alertId", "alert_id"))
    resolution: Key = Field(validation_alias=AliasChoices("actualResolution", "alert_resolution"))
    timestamp: str | None = None
    username: str | None = None
    notes: str | None = None


def read_reply(message: Any) -> Iterator[Alert]:
    reply = _Reply.model_validate(message)
    reasons = [Reason(text=risk.description or risk.name, code=risk.identifier or None) for risk in reply.risks]
    yield Alert(
        source_id=RULE_PREFIX + (reply.leg or reply.transaction),
        title=", ".join(dict.fromkeys(risk.name for risk in reply.risks)) or "Held by the real-time rules",
        score=max((risk.score for risk in reply.risks if risk.score is not None), default=None),
        raised_at=reply.at,
        reasons=tuple(dict.fromkeys(reasons)),
        transactions=(reply.transaction,),
        extra={"side": reply.side} if reply.side else {},
    )


def read_callback(settings: ThetaRaySettings, key: str, site: Site, message: Any) -> Iterator[Item]:
    callback = _Callback.model_validate(message)
    payment = callback.keys.get(key)
    if not payment:
        raise ValueError(f"the investigated entity has no {key}")
    alert, outcome = RULE_PREFIX + payment, settings.outcome_of(callback.resolution)
    if callback.alert_id:
        yield AlertLink(alert=alert, external_id=callback.alert_id)
    verdict = Verdict(
        outcome=outcome,
        action=_ACTIONS.get(outcome),
        code=callback.resolution,
        note=plain_text(callback.notes),
        decided_by=callback.username,
        decided_at=moment(callback.timestamp, site),
    )
    yield AlertVerdict(alert=alert, verdict=verdict)
