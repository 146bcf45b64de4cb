"""One payment under several ids, as when it comes in a pacs.008, in an MT103 and on a statement."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Self
from zlib import crc32

from sqlalchemy import update

from hub.domain import StatusChange, Transaction, looks_like_iban, normalise_account_number
from hub.domain.jsontext import dump_json
from hub.records.further_payments import are_two, days_of_return, is_entry
from hub.records.saving import Editor
from hub.runtime.unit import Change, Origin, Unit
from hub.store.bulk import among, lock_names, update_all
from hub.store.statements import Statement
from hub.store.tables.records import transactions

_BETWEEN_BANKS = re.compile(r"pacs\.009|mt ?20[0-5]", re.IGNORECASE)
_FIGURE = re.compile(r"[0-9]{1,30}(?:\.[0-9]{1,30})?")
_LEAST_AFTER_CHARGES = Decimal("0.75")
_LOCKS = 16
MOST_COMPARED = 50
# A sender may give all its payments one UETR, so only so many are compared.
_SHARING = Statement(f"""
    SELECT t.* FROM json_array_elements_text(CAST(:uetrs AS json)) wanted(uetr), LATERAL (
        SELECT array_agg(id) AS ids
        FROM (SELECT id FROM transactions WHERE uetr = wanted.uetr LIMIT {MOST_COMPARED}) some_
    ) sharing, LATERAL (
        SELECT id, institution, seq, uetr, data FROM transactions WHERE id = ANY(sharing.ids) OFFSET 0
    ) t WHERE cardinality(sharing.ids) > 1 ORDER BY t.seq
""")

Payments = dict[str, Transaction]
"""By hub id, in order of arrival."""


class Sighting(NamedTuple):
    """What two records must agree in to be one payment."""

    what: str
    """A cover and a return have the UETR of their payment, and often its amount, but are payments of their own."""
    accounts: Sequence[str | None]
    end_to_end_id: str | None
    payment: Transaction

    @classmethod
    def of(cls, payment: Transaction) -> Self:
        is_cover = bool(payment.underlying or _BETWEEN_BANKS.match(payment.message_type or ""))
        role = "return" if payment.kind in ("return", "reversal") else "cover" if is_cover else "payment"
        if payment.status in ("rejected", "cancelled"):  # it may be mended, and sent again under its UETR
            role += " that was stopped"
        numbers = (payment.debtor.account_number, payment.creditor.account_number)
        accounts = [normalise_account_number(each) if each else None for each in numbers]
        reference = payment.references.end_to_end_id if payment.references else None
        return cls(f"{(payment.uetr or '').lower()} {role}", accounts, reference, payment)

    def is_same(self, other: "Sighting") -> bool:
        one, two = self.payment, other.payment
        return self._has_parties_of(other) and (one.amount == two.amount or _differ_by_charges(one, two))

    def may_be(self, other: "Sighting") -> bool:
        """Whether an entry fits in all but its amount, which charges or an exchange may have changed."""
        return self._has_parties_of(other) and (is_entry(self.payment) or is_entry(other.payment))

    def _has_parties_of(self, other: "Sighting") -> bool:
        """A statement may give only its own account, which the parts of a batch share."""
        pairs = [(own, theirs) for own, theirs in zip(self.accounts, other.accounts, strict=True) if own and theirs]
        references = {self.end_to_end_id, other.end_to_end_id} - {None, "NOTPROVIDED"}
        is_enough = len(pairs) == 2 or (len(pairs) == 1 and len(references) < 2)
        return self.what == other.what and is_enough and all(_is_one_account(*pair) for pair in pairs)


def _differ_by_charges(one: Transaction, other: Transaction) -> bool:
    """A fee or an instalment that is booked alone may state the whole amount too, so the two must be close."""
    low, high = sorted((one.amount.value, other.amount.value))
    if one.amount.currency != other.amount.currency or low < high * _LEAST_AFTER_CHARGES:
        return False
    return (is_entry(one) or is_entry(other)) and not _stated_amounts(one).isdisjoint(_stated_amounts(other))


def _stated_amounts(payment: Transaction) -> set[tuple[Decimal, str]]:
    found = {(each.value, each.currency) for each in (payment.amount, payment.instructed_amount) if each}
    if _FIGURE.fullmatch(charges := str(payment.extra.get("booked_charges"))):
        sign = 1 if payment.direction == "inbound" else -1
        found.add((payment.amount.value + sign * Decimal(charges), payment.amount.currency))
    return found


def _is_one_account(one: str, other: str) -> bool:
    """Beside an equal UETR and amount, a domestic number may stand for the IBAN that it ends."""
    short, long = sorted((one, other), key=len)
    return short == long or (len(short.lstrip("0")) >= 6 and looks_like_iban(long) and long.endswith(short.lstrip("0")))


def link_sightings(unit: Unit, changes: Sequence[Change]) -> Mapping[str, Sequence[str]]:
    """Point each of these payments to its first sighting. Returns the other sightings of those that have any."""
    payments = {it.record_id: (it, it.record) for it in changes if isinstance(it.record, Transaction)}
    if updated := [hub_id for hub_id, (change, _) in payments.items() if change.version != 1]:
        linked = update(transactions).where(among(transactions.c.id, updated), transactions.c.sighting_of.is_not(None))
        unit.db.execute(linked.values(sighting_of=None))
    wanted = {
        (change.origin.institution, payment.uetr.lower()) for change, payment in payments.values() if payment.uetr
    }
    if not wanted:
        return {}
    # Two sightings that arrive together would each miss the other.
    lock_names(unit.db, {f"sightings {owner} {crc32(uetr.encode()) % _LOCKS}" for owner, uetr in wanted})
    found = sharing_a_uetr(unit, {uetr for _, uetr in wanted})
    groups = [group for own in found.values() for group in grouped(own)]
    alike = [group for group in groups if len(group) > 1 and not payments.keys().isdisjoint(group)]
    links = [{"id": it, "sighting_of": first} for first, *later in alike for it in later if it in payments]
    update_all(unit.db, transactions, links)
    _pass_on_bookings(unit, alike, {hub_id: change.origin for hub_id, (change, _) in payments.items()})
    return {own: [each for each in ids if each != own] for ids in alike for own in ids if own in payments}


def sharing_a_uetr(unit: Unit, uetrs: Iterable[str]) -> Mapping[str, Payments]:
    """By institution, the payments with those of these UETRs that several have."""
    found: defaultdict[str, Payments] = defaultdict(dict)
    for row in _SHARING.run(unit.db, uetrs=dump_json(list(uetrs))):
        found[row.institution][row.id] = Transaction.model_validate(row.data)
    return found


def grouped(payments: Payments) -> list[Payments]:
    """Each group is one payment."""
    groups: defaultdict[str, list[tuple[Sighting, Payments]]] = defaultdict(list)
    returns: defaultdict[str, list[date]] = defaultdict(list)
    for payment in payments.values():
        returns[(payment.uetr or "").lower()] += days_of_return(payment)
    for hub_id, payment in payments.items():
        seen = Sighting.of(payment)
        came_back = [] if payment.kind in ("return", "reversal") else returns[(payment.uetr or "").lower()]
        alike = (group for first, group in groups[seen.what] if first.is_same(seen))
        if group := next(
            (it for it in alike if not any(are_two(each, payment, came_back) for each in it.values())), None
        ):
            group[hub_id] = payment
        else:
            groups[seen.what].append((seen, {hub_id: payment}))
    return [group for known in groups.values() for _, group in known]


def awaiting_status(group: Payments) -> dict[str, str]:
    """The sightings that are still pending, each with the one that shows the payment booked."""
    booking = next((hub_id for hub_id, payment in group.items() if payment.status == "completed"), None)
    return {hub_id: booking for hub_id, payment in group.items() if booking and payment.status == "pending"}


def booked_by(pending: Transaction, booking_id: str, booking: Transaction) -> Transaction:
    """As a change of status, which outlasts another pending copy. A booking often has a day and no time."""
    times = [booking.occurred_at, *(change.at or pending.occurred_at for change in pending.status_changes)]
    return pending.changed(StatusChange(source_id=f"sighting:{booking_id}", status="completed", at=max(times)))


def _pass_on_bookings(unit: Unit, groups: Sequence[Payments], origins: Mapping[str, Origin]) -> None:
    """A vendor that has the pending sighting is not sent the booked one."""
    due = [(group, *pair) for group in groups for pair in awaiting_status(group).items()]
    if not due:
        return
    editor = Editor(unit, "transaction", {hub_id for _, hub_id, _ in due})
    for group, hub_id, booking in due:
        held = editor.held.get(hub_id)
        if held and isinstance(held.record, Transaction) and held.record.status == "pending":
            origin = origins.get(booking) or next(origins[each] for each in group if each in origins)
            editor.replace(origin, hub_id, booked_by(held.record, booking, group[booking]))
    editor.write()
