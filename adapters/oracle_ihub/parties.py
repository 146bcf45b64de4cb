"""Whom a case is about. Oracle needs a code for each party, but does not need the hub to hold its record."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from hub.domain import Actor, Alert, Party, Subject, Transaction, Underlying, looks_like_iban
from hub.sdk import CaseFile, Dossier, MissingField

_ROLES = {
    "originator": "debtor",
    "beneficiary": "creditor",
    "originatorbank": "debtoragent",
    "intermediaryinstitution": "intermediaryagent",
}
"""As an MT message calls them."""


@dataclass(frozen=True)
class Entity:
    code: str
    subject: Subject
    actor: Actor | None

    @property
    def name(self) -> str:
        return self.subject.name or self.code


def described(party: Subject | Party, *more: str | None) -> str:
    ids = [
        party.actor_id and f"customer {party.actor_id}",
        party.account_id and f"account {party.account_id}",
        party.account_number,
        f"at {party.bank}" if isinstance(party, Subject) and party.bank and party.account_number else None,
    ]
    known = ", ".join(filter(None, [*ids, *more]))
    if party.name or not any(ids):
        return (party.name or "an unnamed party") + (f" ({known})" if known else "")
    return known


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
    """An account's number may happen to be a customer's id, and the two must stay two."""
    found = {focus.code: focus}
    for entity in filter(None, (_entity(subject, dossier) for subject in alert.subjects)):
        same = found.get(entity.code)
        if same and bool(same.subject.actor_id) != bool(entity.subject.actor_id):
            code = f"{'customer' if entity.subject.actor_id else 'number'}:{entity.code}"
            found.setdefault(code, replace(entity, code=code))
        elif same is not focus:
            found[entity.code] = entity
    return list(found.values())[1:]


def matched_in(alert: Alert, dossier: Dossier) -> list[Entity]:
    """The parties of its payments whom its matches are about, the best match first. They need not be customers."""
    parties = [pair for held in dossier.payments_of(alert) for pair in _parties_of(held.record)]
    found: dict[str, Entity] = {}
    for match in sorted(alert.matches, key=lambda each: -(each.score or 0)):
        value, field = _plain(match.screened_value), _plain(match.screened_field).removesuffix("name")
        by_name = [who for _, who in parties if value and value == _plain(_name_of(who, dossier))]
        by_role = [who for role, who in parties if _plain(role) == _ROLES.get(field, field)]
        meant = [who for who in by_role if who in by_name] or by_name or (by_role if len(by_role) == 1 else [])
        if entity := _party(meant[0], dossier) if meant else _entity(Subject(name=match.screened_value), dossier):
            found.setdefault(entity.code, entity)
    return list(found.values())


def all_parties(alert: Alert, dossier: Dossier) -> list[Entity]:
    """Of its payments, without their banks, and the institution's own customers last."""
    payments = [held.record for held in dossier.payments_of(alert)]
    own = [leg.own for payment in payments for leg in dossier.legs(payment)]
    parties = [who for payment in payments for role, who in _parties_of(payment) if not role.endswith("agent")]
    entities = filter(None, (_party(who, dossier) for who in sorted(parties, key=lambda who: who in own)))
    return list({entity.code: entity for entity in entities}.values())


def _parties_of(payment: Transaction | Underlying) -> Iterator[tuple[str, Party]]:
    yield from ((role, party) for role, party in payment if isinstance(party, Party))
    for agent in payment.agents:
        bank = Party(name=agent.name or agent.bic, kind="organisation", address=agent.address)
        yield agent.role, bank
    if isinstance(payment, Transaction) and payment.underlying:
        yield from _parties_of(payment.underlying)


def _plain(text: str | None) -> str:
    return "".join(filter(str.isalpha, (text or "").casefold()))


def _name_of(party: Party, dossier: Dossier) -> str | None:
    actor = dossier.actor_of(party)
    return party.name or (actor.record.full_name if actor else party.bic)


def _party(party: Party, dossier: Dossier) -> Entity | None:
    """One who is no customer is described by what the payment says."""
    named = party.model_dump(include={"actor_id", "account_id", "account_number"})
    entity = _entity(Subject(**named, name=_name_of(party, dossier)), dossier)
    if entity is None or entity.actor:
        return entity
    said = {name: getattr(party, name) for name in ("kind", "name", "birth_date", "country", "documents")}
    return replace(entity, actor=Actor(source_id="party", addresses=(party.address,) if party.address else (), **said))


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
    if (
        known.account_number
        and known.bank
        and not (looks_like_iban(known.account_number) or dossier.site.is_own_bank(known.bank))
    ):
        account = f"{known.bank}:{known.account_number}"  # another bank may have the same number
    code, actor = known.actor_id or account or known.name, dossier.actor_of(known)
    return Entity(code, known, actor.record if actor else None) if code else None
