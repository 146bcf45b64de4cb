"""What the expressions of each part can read: the types, for `amlhub check`, and the values."""

from collections.abc import Mapping
from typing import Any

from hub.domain import Account, Actor, Alert, Case, Record, Transaction, Verdict
from hub.sdk import CaseFile, Dossier, Event, Feedback, Stored, left_out

Variables = Mapping[str, Any]

_RECORDS: Mapping[str, type[Record]] = {
    "actor": Actor,
    "account": Account,
    "transaction": Transaction,
    "alert": Alert,
    "case": Case,
}
_TYPES = {
    name: {"id": str, "source": str, "version": int} | {key: it.annotation for key, it in kind.model_fields.items()}
    for name, kind in _RECORDS.items()
}
_NAMED = {
    "actors": list[Any],
    "accounts": list[Any],
    "transactions": list[Any],
    "customer": _TYPES["actor"],
}
_MOST_LINES = 50

THEIR_ID = "screeners_id"

OF_CASES: Variables = {
    "case": _TYPES["case"],
    "alerts": list[Any],
    **_NAMED,
    **dict.fromkeys(("summary", "url", "follows", "key"), str),
}
OF_VERDICTS: Variables = {"alert": _TYPES["alert"], "verdict": Verdict, "previous": Verdict, **_NAMED, "key": str}
OF_EVENTS: Variables = {
    "event": dict.fromkeys(("id", "type", "occurred_at"), Any),
    **dict.fromkeys(("data", "verdict", "finding", "screening"), Any),
    **_TYPES,
    "key": str,
}
OF_SCREENING: Mapping[str, Variables] = {
    name: {name: _TYPES[name], "texts": list[Any], "key": str} for name in ("transaction", "actor")
}


def of_case(file: CaseFile, key: str) -> Variables:
    subject = file.case.record.subject
    return {
        "case": _fields(file.case),
        "alerts": [*map(_fields, file.alerts)],
        **_named(file.dossier, file.dossier.actor_of(subject) if subject else None),
        "summary": _summary(file),
        "url": file.url,
        "follows": file.follows,
        "id": file.case.external_id,
        "key": key,
    }


def of_verdict(feedback: Feedback, key: str) -> Variables:
    alert = feedback.alert.record
    subject = feedback.dossier.subject_of(alert)
    named = _named(feedback.dossier, feedback.dossier.actor_of(subject) if subject else None)
    return {
        "alert": _fields(feedback.alert) | {"source_id": alert.extra.get(THEIR_ID, alert.source_id)},
        "verdict": feedback.verdict,
        "previous": feedback.previous,
        **named,
        "key": key,
    }


def of_event(event: Event) -> Variables:
    """The body stands under its kind's name too. The other kinds are null."""
    body = _fields(event.subject) if event.subject else event.data
    about = {"id": event.id, "type": event.type, "occurred_at": event.occurred_at}
    return {
        **dict.fromkeys(OF_EVENTS),
        "event": about,
        "data": body,
        event.type.partition(".")[0]: body,
        "key": event.id,
    }


def of_screening(held: Stored[Transaction] | Stored[Actor], dossier: Dossier, key: str) -> Variables:
    texts = [
        {"field": each.field, "text": each.text}
        for each in left_out(held.record, dossier, None)
        if each.text and each.is_needed
    ]
    return {"actor" if isinstance(held.record, Actor) else "transaction": _fields(held), "texts": texts, "key": key}


def _fields(held: Stored[Any]) -> dict[str, Any]:
    return {"id": held.id, "source": held.source, "version": held.version, **vars(held.record)}


def _named(dossier: Dossier, customer: Stored[Actor] | None) -> Variables:
    records: Mapping[str, Mapping[str, Stored[Any]]] = {
        "actors": dossier.actors,
        "accounts": dossier.accounts,
        "transactions": dossier.transactions,
    }
    return {name: [*map(_fields, some.values())] for name, some in records.items()} | {
        "customer": customer and _fields(customer)
    }


def _summary(file: CaseFile) -> str:
    """For a system that has one field of text for all of it."""
    lines = []
    for held in file.alerts:
        alert, payments = held.record, [each.record for each in file.dossier.payments_of(held.record)]
        score = "" if alert.score is None else f", score {alert.score:g}"
        lines.append(f"Alert {alert.source_id} from {held.source}: {alert.title or alert.kind}{score}")
        details = [each.text for each in alert.reasons]
        details += [
            f"{each.screened_value or 'A name'} matches {each.entry_name or 'an entry'} on {each.list_name}"
            for each in alert.matches
        ]
        details += map(_payment_line, sorted(payments, key=lambda each: each.amount.value, reverse=True))
        lines += [f"- {' '.join(each.split())}" for each in details[:_MOST_LINES]]
        lines += [f"- and {len(details) - _MOST_LINES} more"] if len(details) > _MOST_LINES else []
    return "\n".join([*lines, *filter(None, [file.case.record.description, file.url])])


def _payment_line(payment: Transaction) -> str:
    payer, payee = (
        each.name or each.account_number or "someone unnamed" for each in (payment.debtor, payment.creditor)
    )
    return f"Payment {payment.source_id} of {payment.amount} on {payment.occurred_at:%Y-%m-%d}, from {payer} to {payee}"
