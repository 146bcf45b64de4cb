"""What an investigator reads. Oracle documents no account or payment entity, so these travel as text."""

from collections.abc import Iterator

from adapters.oracle_ihub.extras import left_out
from adapters.oracle_ihub.parties import Entity, described, others_in
from adapters.oracle_ihub.payments import Payments
from adapters.oracle_ihub.people import pep_ratings
from adapters.oracle_ihub.text import clipped, counted, first_lines, fit, joined, size
from adapters.oracle_ihub.wire import percent
from hub.domain import Alert
from hub.sdk import CaseFile, Stored

_TITLE_BYTES = 200
_LONGEST_HEADING = 300


def title(file: CaseFile, focus: Entity) -> str:
    first = file.alerts[0].record
    topic = first.title or first.kind.replace("_", " ").capitalize()
    return fit([file.case.record.title or f"{topic}: {focus.name}"], _TITLE_BYTES)


def description(file: CaseFile, focus: Entity, limit: int) -> str:
    """The head comes whole. Alerts and payments share the rest, so that many of one never push the other out."""
    payments = Payments.of((alert.record for alert in file.alerts), file.dossier)
    head, payment_lines = joined(_head(file, focus, payments)), payments.lines()
    room = limit - size(head) - len("\n\n")
    alerts = fit(_alert_lines(file, focus), max(room // 2, room - size(joined(payment_lines))))
    listed = first_lines(payment_lines, room - size(alerts)) if payment_lines else ""
    return fit("\n".join((head, alerts, listed)).split("\n"), limit)


def reason(alert: Stored[Alert], limit: int) -> str:
    record = alert.record
    reasons = [f"{each.code}: {each.text}" if each.code else each.text for each in record.reasons]
    if record.case_kind == "monitoring":  # the other kinds have fields for them
        reasons += [
            f"Match on {each.list_name}: {each.entry_name or each.entry_id or 'unnamed'}" for each in record.matches
        ]
    return fit([f"Alert {record.source_id} from {alert.source}", record.title, *reasons], limit)


def _head(file: CaseFile, focus: Entity, payments: Payments) -> Iterator[str | None]:
    yield f"{counted(len(file.alerts), 'alert')}, {payments.summary()}"
    yield f"AML hub: {file.url or f'case {file.case.id}'}"
    yield file.follows and f"Follows case {file.follows}"
    notes = {
        "Subject": described(focus.subject),
        "PEP rating": ", ".join(pep_ratings(focus.actor)) if focus.actor else None,
        "Left out as not valid": "; ".join(left_out(file, focus)),
    }
    yield from (f"{name}: {clipped(text, _LONGEST_HEADING)}" for name, text in notes.items() if text)


def _alert_lines(file: CaseFile, focus: Entity) -> Iterator[str | None]:
    yield file.case.record.description
    for alert in file.alerts:
        record = alert.record
        score = None if record.score is None else f"score {percent(record.score)}"
        facts = filter(None, [record.kind.replace("_", " "), record.title, score, record.url])
        yield f"Alert {record.source_id} from {alert.source}: {', '.join(facts)}"
        for other in others_in(record, focus, file.dossier):
            yield f"{other.subject.role.capitalize()}: {described(other.subject)}"
        if network := record.network:
            yield f"Network: {len(network.accounts)} accounts, {len(network.transactions)} payments"
