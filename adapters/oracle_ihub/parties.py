"""Whom a case is about. Oracle needs a code for each party, but does not need the hub to hold its record."""

from collections.abc import Iterator
from dataclasses import dataclass

from hub.domain import Actor, Alert, Subject
from hub.sdk import CaseFile, Dossier, MissingField


@dataclass(frozen=True)
class Entity:
    code: str
    subject: Subject
    actor: Actor | None

    @property
    def name(self) -> str:
        return self.subject.name or self.code


def focus_of(file: CaseFile) -> Entity:
    """The case's subject, or failing that the first party that its alerts name. A victim comes last."""
    alerts = [alert.record for alert in file.alerts]
    named = [file.case.record.subject, *map(file.dossier.subject_of, alerts)]
    others = [subject for alert in alerts for subject in (*alert.subjects, *_implied(alert, file.dossier))]
    for subject in (*named, *sorted(others, key=lambda other: other.role == "victim")):
        if subject and (entity := _entity(subject, file.dossier)):
            return entity
    raise MissingField("subjects", "Oracle needs a customer, an account or a name for the case to be about")


def others_in(alert: Alert, focus: Entity, dossier: Dossier) -> list[Entity]:
    entities = filter(None, (_entity(subject, dossier) for subject in alert.subjects))
    return list({entity.code: entity for entity in entities if entity.code != focus.code}.values())


def _implied(alert: Alert, dossier: Dossier) -> Iterator[Subject]:
    """A correspondent's payment has no side of our own, and a list match may have nothing but the screened name."""
    for payment in (held.record for held in dossier.payments_of(alert)):
        for party in (*(leg.own for leg in dossier.legs(payment)), payment.debtor, payment.creditor):
            yield Subject(**party.model_dump(include={"actor_id", "account_id", "account_number", "name"}))
    yield from (Subject(name=match.screened_value) for match in alert.matches)


def _entity(subject: Subject, dossier: Dossier) -> Entity | None:
    alone = Alert(source_id="subject", subjects=(subject.model_copy(update={"role": "primary"}),))
    known = (dossier.subject_of(alone) or subject).model_copy(update={"role": subject.role})
    # Oracle has one range of codes for all parties, in which account 1001 must not pass for customer 1001.
    account = known.account_number or (known.account_id and f"account:{known.account_id}")
    code, actor = known.actor_id or account or known.name, dossier.actor_of(known)
    return Entity(code, known, actor.record if actor else None) if code else None
