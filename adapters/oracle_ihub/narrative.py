"""What an investigator reads. Oracle documents no account or payment entity, so these travel as text."""

from collections.abc import Iterable, Iterator

from adapters.oracle_ihub.parties import Entity, others_in
from adapters.oracle_ihub.wire import percent
from hub.domain import Alert, Party, Subject
from hub.sdk import CaseFile, Dossier, Stored

_CUT = " [cut short: the AML hub has the rest]"
_TITLE_BYTES = 200


def title(file: CaseFile, focus: Entity) -> str:
    first = file.alerts[0].record
    topic = first.title or first.kind.replace("_", " ").capitalize()
    return fit([file.case.record.title or f"{topic}: {focus.name}"], _TITLE_BYTES)


def description(file: CaseFile, focus: Entity, limit: int) -> str:
    return fit(_case_lines(file, focus), limit)


def reason(alert: Stored[Alert], limit: int) -> str:
    reasons = [f"{each.code}: {each.text}" if each.code else each.text for each in alert.record.reasons]
    return fit([f"Alert {alert.record.source_id} from {alert.source}", alert.record.title, *reasons], limit)


def fit(lines: Iterable[str | None], limit: int) -> str:
    """One fact a line, whatever line breaks a source put in it. Oracle's columns count bytes, not letters."""
    text = "\n".join(" ".join(line.split()) for line in lines if line)
    if len(text.encode()) <= limit:
        return text
    return text.encode()[: limit - len(_CUT)].decode(errors="ignore") + _CUT


def _case_lines(file: CaseFile, focus: Entity) -> Iterator[str | None]:
    """The link comes first, so that it is never the part that is cut."""
    alerts = [alert.record for alert in file.alerts]
    yield f"AML hub: {file.url or f'case {file.case.id}'}"
    yield file.follows and f"Follows case {file.follows}"
    yield f"Subject: {_who(focus.subject)}"
    yield file.case.record.description
    for alert in file.alerts:
        yield _alert_line(alert)
        for other in others_in(alert.record, focus, file.dossier):
            yield f"{other.subject.role.capitalize()}: {_who(other.subject)}"
    for source_id in dict.fromkeys(source_id for alert in alerts for source_id in alert.transactions):
        yield f"Payment {source_id}: {_payment(source_id, file.dossier)}"
    for network in filter(None, (alert.network for alert in alerts)):
        yield f"Network: {len(network.accounts)} accounts, {len(network.transactions)} payments"


def _alert_line(alert: Stored[Alert]) -> str:
    record = alert.record
    score = None if record.score is None else f"score {percent(record.score)}"
    facts = filter(None, [record.kind.replace("_", " "), record.title, score, record.url])
    return f"Alert {record.source_id} from {alert.source}: {', '.join(facts)}"


def _payment(source_id: str, dossier: Dossier) -> str:
    if source_id not in dossier.transactions:
        return "not yet received by the hub"
    payment = dossier.transactions[source_id].record
    day = payment.occurred_at.astimezone(dossier.site.timezone).date()
    return f"{payment.amount} on {day} from {_who(payment.debtor)} to {_who(payment.creditor)}"


def _who(party: Subject | Party) -> str:
    ids = [
        party.actor_id and f"customer {party.actor_id}",
        party.account_id and f"account {party.account_id}",
        party.account_number,
    ]
    known = ", ".join(filter(None, ids))
    return f"{party.name} ({known})" if party.name and known else party.name or known or "an unnamed party"
