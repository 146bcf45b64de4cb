"""A case file as Oracle's one writing request: a group of events, the case's attributes, and the entities."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

from adapters.oracle_ihub import narrative
from adapters.oracle_ihub.extras import AlertExtra, CaseExtra
from adapters.oracle_ihub.kyc import Kyc
from adapters.oracle_ihub.parties import focus_of
from adapters.oracle_ihub.screening import Screening
from adapters.oracle_ihub.settings import OracleSettings
from adapters.oracle_ihub.shapes import Monitoring, OracleEvent, Shape
from adapters.oracle_ihub.text import fit
from adapters.oracle_ihub.wire import Json, derived_number, flag, percent
from hub.domain import Alert, AlertKind, CaseKind, dump_json
from hub.sdk import CaseFile, Stored

_SHAPES: Mapping[CaseKind, type[Shape]] = {
    "monitoring": Monitoring,
    "kyc": Kyc,
    "customer_screening": Screening,
    "transaction_screening": Screening,
}


def event_request(file: CaseFile, settings: OracleSettings, joining: int | None = None) -> Json:
    """Opens a case, or adds the file's alerts to the case with the number `joining`."""
    file = file if file.alerts else replace(file, alerts=(_as_alert(file),))
    kind, zone = file.case.record.kind, file.dossier.site.timezone
    shape = _SHAPES[kind](kind, focus_of(file), file.dossier, settings)
    events: list[Json] = []
    entities: dict[bytes, Json] = {}
    for alert in file.alerts:
        at = (alert.record.raised_at or alert.received_at).astimezone(zone)
        event = OracleEvent(
            event_code(alert, joining, file.case.id if alert.id in file.moved else None), at, alert.record
        )
        events.append(_event(event, narrative.reason(alert, settings.max_text_length), shape))
        entities |= {dump_json(entity): entity for entity in shape.entities(event)}
    group = {
        "caseId": joining,
        "Promotion Flag": flag(settings.promote),
        "Event List": events,
        "Event Group Attributes": _attributes(file, shape, is_new=joining is None),
    }
    return {"Event Group": [group], "Entity List": list(entities.values()), "Primary Entity": shape.primary_entity()}


def event_code(alert: Stored[Alert], joining: int | None = None, moved_to: str | None = None) -> int:
    """The same on every attempt, and new for each case: Oracle refuses a code that it has in another."""
    return derived_number(alert.id, *(str(each) for each in (joining, moved_to) if each is not None))


def _as_alert(file: CaseFile) -> Stored[Alert]:
    """Oracle makes a case only from events, so a case that was opened with no alert is its own event."""
    case = file.case
    kind: AlertKind = "transaction_monitoring" if case.record.kind == "monitoring" else case.record.kind
    alert = Alert(source_id=case.record.source_id, kind=kind, title=case.record.title)
    return replace(cast(Stored[Alert], case), record=alert)


def _event(event: OracleEvent, reason: str, shape: Shape) -> Json:
    settings, score, priority = shape.settings, percent(event.alert.score), _priority(event.alert.score)
    return {
        "Event": {
            **({"eventScore": score} if shape.kind == "monitoring" else {}),
            "Event Code": str(event.code),
            "Event Type": settings.event_type(shape.kind),
            "Data Origin": settings.data_origin,
            "Status Code": "NEW",
            **shape.dated(event),
            "Jurisdiction Code": settings.jurisdiction,
            "Business Domain": settings.event_domain,
            "Event Priority": priority and priority.upper(),
            "Event Reason": reason,
            **AlertExtra.of(event.alert),
        },
        "Event Score": {"Score": score, "Score Code": "INIT_SCORE", "Score Type": None},
        **shape.links(event),
    }


def _attributes(file: CaseFile, shape: Shape, *, is_new: bool) -> Json:
    settings, case = shape.settings, file.case.record
    text = narrative.description(file, shape.focus, settings.max_text_length)
    common = {
        "Process Flag": "Y",
        "Promotion Flag": flag(settings.promote),
        "Processing Complete Flag": "Y",
        "Run Skey": None,
        "Case Type Code": settings.case_type(shape.kind),
        "Jurisdiction Code": settings.jurisdiction,
        shape.domain_key: settings.business_domain,
    }
    if not is_new:  # a title, status or description might overwrite what the case already has
        return common | {"Case Comments": text}
    scores = [alert.record.score for alert in file.alerts if alert.record.score is not None]
    return {
        **common,
        shape.title_key: narrative.title(file, shape.focus),
        shape.status_key: "NW",
        "Confidential Flag": flag(settings.confidential),
        "Case Description": text,
        "Case Comments": fit((each.text for each in case.comments), settings.max_text_length) or None,
        "Priority Code": _priority(max(scores, default=None)),
        **({"Case Assignee": case.assignee} if case.assignee else {}),
        **CaseExtra.of(case),
    }


def _priority(score: float | None) -> str | None:
    if score is None:
        return None
    return "High" if score >= 0.7 else "Medium" if score >= 0.4 else "Low"
