"""Alerted activities, as the platform distributes them and as the Investigation Center externalises them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic import AliasChoices, Field, ValidatorFunctionWrapHandler, field_validator

from adapters.thetaray.layout import dig
from adapters.thetaray.screening.ids import alert_id
from adapters.thetaray.settings import ThetaRaySettings
from adapters.thetaray.wire import (
    RULE_PREFIX,
    Key,
    Many,
    Severity,
    activity_alert_id,
    as_list,
    fraction,
    moment,
    present,
)
from hub.domain import Alert, Reason, Subject, parse_json
from hub.sdk import Item, Site, Wire, read_each

KeySet = dict[str, str | None]

_REQUEST_KEYS = ("requestId", "request_id", "businessMessageId")


class _Trace(Wire):
    identifiers: Many[str | None] = Field(default_factory=list)


class _Condition(Wire):
    identifier: str | None = None
    value: bool | str | None = None
    displayName: str | None = None
    trace: Many[_Trace] = Field(default_factory=list)


class _Risk(Wire):
    id: Key
    name: str | None = None
    severity: Severity = None
    category: str | None = None
    description: str | None = None
    conditions: Many[_Condition] = Field(default_factory=list, validation_alias=AliasChoices("conditions", "condition"))
    global_trace: Many[str | None] = Field(default_factory=list)


class _Feature(Wire):
    identifier: str | None = Field(default=None, validation_alias=AliasChoices("identifier", "id", "name"))
    display_name: str | None = None
    value: Any = None
    rating: float | None = None
    rank: int | None = None


class _Step(Wire):
    fusionScore: float | None = None
    features: Many[_Feature] = Field(default_factory=list)


class _Evaluation(Wire):
    features: Many[_Feature] = Field(default_factory=list)
    evaluationSteps: dict[str, _Step] | None = None


class _Activity(Wire):
    alertedActivityId: Key
    risk: _Risk
    occurredOnDate: str | None = None
    occurredOnField: str | None = None
    solutionId: str | None = None
    evaluationFlowId: str | None = None
    primaryKeySet: KeySet | None = None
    groupingKeySet: KeySet | None = None
    primaryEntitiesList: Any = None
    evaluation: _Evaluation | None = None

    @field_validator("primaryEntitiesList")
    @classmethod
    def _from_text(cls, entities: Any) -> Any:
        """Documented both as a list and as a string."""
        with suppress(ValueError):
            return parse_json(entities) if isinstance(entities, str) else entities
        return entities

    @field_validator("evaluation", mode="wrap")
    @classmethod
    def _if_readable(cls, evaluation: Any, read: ValidatorFunctionWrapHandler) -> Any:
        """It only explains the alert, which must not wait in quarantine for it."""
        with suppress(ValueError):
            return read(evaluation)
        return None


@dataclass(frozen=True)
class AlertReader:
    settings: ThetaRaySettings
    site: Site

    def read(self, message: Any) -> Iterator[Item]:
        if isinstance(message, dict) and "alertedActivityId" not in message:
            message = message.get("data", message)
        if not isinstance(message, dict | list):
            raise ValueError("expected an alerted activity or a list of them")
        return read_each(as_list(message), self._read_one, "alert")

    def _read_one(self, part: Any) -> Iterator[Alert]:
        if isinstance(part, dict) and isinstance(part.get("alertRequest"), dict):
            beside = {name: value for name, value in part.items() if name != "alertRequest"}
            part = beside | {name: value for name, value in part["alertRequest"].items() if value is not None}
        activity = _Activity.model_validate(part)
        risk, score = activity.risk, fraction(activity.risk.severity)
        traced = [each for condition in risk.conditions for trace in condition.trace for each in trace.identifiers]
        payment = _first(activity.primaryKeySet or {}, self.settings.subject_keys.transaction)
        subjects = tuple(self._subjects(activity))
        doubts = {
            "risk.severity is not between 0 and 100": score is None and dig(part, "risk.severity") not in (None, ""),
            "no key of the alert is named in subject_keys": not subjects and not payment,
            "evaluation could not be read": activity.evaluation is None and bool(part.get("evaluation")),
        }
        screening = self.settings.screening
        kind = screening.alert_flows.get(activity.evaluationFlowId or "") if screening else None
        yield Alert(
            source_id=known_alert_id(self.settings, activity.evaluationFlowId, activity.primaryKeySet)
            or activity_alert_id(activity.alertedActivityId, risk.id),
            kind=kind or "transaction_monitoring",
            title=risk.name or risk.id,
            score=score,
            raised_at=moment(activity.occurredOnDate, self.site),
            reasons=tuple(_reasons(activity)),
            subjects=subjects,
            transactions=tuple(dict.fromkeys(filter(None, [payment, *traced, *risk.global_trace]))),
            url=self._deep_link(activity),
            warnings=tuple(doubt for doubt, found in doubts.items() if found),
            extra=_extra(activity),
        )

    def _subjects(self, activity: _Activity) -> Iterator[Subject]:
        names = self.settings.subject_keys
        own, group = activity.primaryKeySet or {}, activity.groupingKeySet or {}
        account = _first(own, names.account) or _first(group, names.account)
        actor = _first(own, names.actor) or _first(group, names.actor)
        if account or actor:
            yield Subject(account_id=account, actor_id=actor)
        for entity in as_list(activity.primaryEntitiesList):
            if isinstance(entity, dict):
                other = _first(entity, names.account), _first(entity, names.actor)
                if other[0] not in (None, account) or other[1] not in (None, actor):
                    yield Subject(role="related", account_id=other[0], actor_id=other[1])

    def _deep_link(self, activity: _Activity) -> str | None:
        center = self.settings.investigation_center
        path = "/#/investigation-center/alert/{activity}/{risk}"
        return center.url.at(path, activity=activity.alertedActivityId, risk=activity.risk.id) if center else None


def known_alert_id(settings: ThetaRaySettings, flow: object, keys: object) -> str | None:
    """A real-time or screening match is known already, from the reply to the request."""
    if settings.screening and isinstance(flow, str) and flow in settings.screening.alert_flows:
        request_id = _first(keys, _REQUEST_KEYS) if isinstance(keys, dict) else None
        return request_id and alert_id(request_id)
    if settings.rules is None or flow != settings.rules.flow or not isinstance(keys, dict):
        return None
    payment = keys.get(settings.rules.key)
    return f"{RULE_PREFIX}{payment}" if payment else None


def _first(keys: dict[str, Any], names: Iterable[str]) -> str | None:
    return next((str(keys[name]) for name in names if keys.get(name) not in (None, "")), None)


def _reasons(activity: _Activity) -> Iterator[Reason]:
    risk, evaluation = activity.risk, activity.evaluation or _Evaluation()
    if risk.description:
        yield Reason(text=risk.description, code=risk.id)
    for condition in risk.conditions:
        text = condition.displayName or condition.identifier
        if text and str(condition.value).lower() != "false":
            yield Reason(text=text, code=f"condition:{condition.identifier or text}")
    inputs = {feature.identifier: feature for feature in evaluation.features}
    for name, step in (evaluation.evaluationSteps or {}).items():
        if step.fusionScore is not None:
            text = f"Anomaly score {step.fusionScore:.2f}"
            yield Reason(text=text, code=f"fusionScore:{name}", weight=step.fusionScore)
        ranked = [feature for feature in step.features if feature.identifier and feature.rank is not None]
        for feature in sorted(ranked, key=lambda feature: feature.rank or 0):
            given = inputs.get(feature.identifier, feature)
            label = given.display_name or str(feature.identifier)
            text = label if given.value is None else f"{label} = {given.value}"
            yield Reason(text=text, code=f"feature:{feature.identifier}", weight=feature.rating)


def _extra(activity: _Activity) -> dict[str, Any]:
    features = activity.evaluation.features if activity.evaluation else []
    extra = {
        "alerted_activity_id": activity.alertedActivityId,
        "risk_id": activity.risk.id,
        "risk_category": activity.risk.category,
        "solution": activity.solutionId,
        "evaluation_flow": activity.evaluationFlowId,
        "occurred_on_field": activity.occurredOnField,
        "primary_keys": activity.primaryKeySet,
        "grouping_keys": activity.groupingKeySet,
        "primary_entities": activity.primaryEntitiesList,
        "features": {feature.identifier: feature.value for feature in features if feature.identifier},
        "commit": (activity.risk.model_extra or {}).get("commit_metadata"),
    }
    return (activity.model_extra or {}) | present(extra)
