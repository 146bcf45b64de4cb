"""Whom a case is about, and which records go with it."""

from collections.abc import Sequence
from itertools import chain
from typing import Literal

from adapters.lucinity.customers import iban_among
from hub.domain import Actor, Alert, Record, Subject
from hub.sdk import CaseFile, Dossier, MissingField, Stored


def subjects_of_case(file: CaseFile) -> list[Subject]:
    own = [file.case.record.subject] if file.case.record.subject else []
    return own + [subject for alert in file.alerts for subject in subjects_of(alert.record, file.dossier)]


def subjects_of(alert: Alert, dossier: Dossier) -> list[Subject]:
    """Those that the alert names, then the institution's sides of its payments, which stand in if none is primary."""
    role: Literal["related", "primary"] = "related" if alert.primary_subject else "primary"
    sides = [
        Subject(role=role, actor_id=leg.actor_id, account_id=leg.account_id, account_number=leg.own.account_number)
        for payment in dossier.payments_of(alert)
        for leg in dossier.legs(payment.record)
    ]
    return [*alert.subjects, *sides]


def records_of(alerts: Sequence[Stored[Alert]], subjects: Sequence[Subject], dossier: Dossier) -> list[Stored[Record]]:
    """What the analyst needs to see, each once. A payment between other banks has no account to be booked on."""
    accounts = [account for subject in subjects if (account := dossier.account_of(subject))]
    holders = [dossier.actors.get(holder.actor_id) for account in accounts for holder in account.record.holders]
    payments = [one for alert in alerts for one in dossier.payments_of(alert.record) if dossier.legs(one.record)]
    wanted: list[Stored[Record] | None] = [*map(dossier.actor_of, subjects), *holders, *accounts, *payments]
    return list({stored.id: stored for stored in wanted if stored}.values())


def actors_of(subjects: Sequence[Subject], dossier: Dossier) -> list[Stored[Actor]]:
    """An actor that the hub has never seen cannot be sent, and so cannot be attached."""
    return list({actor.id: actor for subject in subjects if (actor := dossier.actor_of(subject))}.values())


def focal_actor_id(subjects: Sequence[Subject], dossier: Dossier) -> str:
    """An alert with no primary subject, as on a network, is filed under the first customer in it, a victim last."""
    primary = [subject for subject in subjects if subject.role == "primary"]
    candidates = primary or sorted(subjects, key=lambda each: (each.role == "victim", not dossier.actor_of(each)))
    found = chain(map(dossier.actor_id_of, candidates), (_owner_among(subjects, each) for each in primary))
    if actor_id := next(filter(None, found), None):
        return actor_id
    raise MissingField("subjects.actor_id", "Lucinity reviews an actor: name one, or send the subject's account")


def _owner_among(subjects: Sequence[Subject], wanted: Subject) -> str | None:
    """The hub may lack an account whose payments name its owner. If they name several, none is taken."""
    owners = {each.actor_id for each in subjects if each.actor_id and _is_one_account(each, wanted)}
    return owners.pop() if len(owners) == 1 else None


def _is_one_account(one: Subject, other: Subject) -> bool:
    """Any other number than an IBAN may be in use at several banks."""
    if one.account_id and other.account_id:
        return one.account_id == other.account_id
    iban = iban_among(one.account_number)
    return iban is not None and iban == iban_among(other.account_number)
