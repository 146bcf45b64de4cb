"""One payment under several ids, as when it comes in a pacs.008, in an MT103 and on a statement."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self
from zlib import crc32

from sqlalchemy import update

from hub.domain import Transaction, looks_like_iban, normalise_account_number
from hub.domain.jsontext import dump_json
from hub.runtime.unit import Change, Unit
from hub.store.bulk import among, lock_names, update_all
from hub.store.statements import Statement
from hub.store.tables.records import transactions

_BETWEEN_BANKS = re.compile(r"pacs\.009|mt ?20[0-5]", re.IGNORECASE)
_LOCKS = 16
# A sender may give all its payments one UETR, so only so many are compared.
_SHARING = Statement("""
    SELECT t.* FROM json_array_elements_text(CAST(:uetrs AS json)) wanted(uetr), LATERAL (
        SELECT array_agg(id) AS ids FROM (SELECT id FROM transactions WHERE uetr = wanted.uetr LIMIT 50) some_
    ) sharing, LATERAL (
        SELECT id, institution, seq, uetr, data FROM transactions WHERE id = ANY(sharing.ids) OFFSET 0
    ) t WHERE cardinality(sharing.ids) > 1 ORDER BY t.seq
""")


class Sighting(NamedTuple):
    """What two records must agree in to be one payment."""

    what: str
    """A cover and a return have the UETR of their payment, and often its amount, but are payments of their own."""
    accounts: Sequence[str | None]
    end_to_end_id: str | None

    @classmethod
    def of(cls, payment: Transaction) -> Self:
        is_cover = bool(payment.underlying or _BETWEEN_BANKS.match(payment.message_type or ""))
        role = "return" if payment.kind in ("return", "reversal") else "cover" if is_cover else "payment"
        if payment.status in ("rejected", "cancelled"):  # it may be mended, and sent again under its UETR
            role += " that was stopped"
        what = f"{(payment.uetr or '').lower()} {role} {payment.amount.value.normalize():f} {payment.amount.currency}"
        numbers = (payment.debtor.account_number, payment.creditor.account_number)
        reference = payment.references.end_to_end_id if payment.references else None
        return cls(what, [normalise_account_number(each) if each else None for each in numbers], reference)

    def is_same(self, other: "Sighting") -> bool:
        """A statement may give only its own account, which the parts of a batch share."""
        pairs = [(own, theirs) for own, theirs in zip(self.accounts, other.accounts, strict=True) if own and theirs]
        references = {self.end_to_end_id, other.end_to_end_id} - {None, "NOTPROVIDED"}
        is_enough = len(pairs) == 2 or (len(pairs) == 1 and len(references) < 2)
        return self.what == other.what and is_enough and all(_is_one_account(*pair) for pair in pairs)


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
    groups: defaultdict[tuple[str, str], list[tuple[Sighting, list[str]]]] = defaultdict(list)
    for row in _SHARING.run(unit.db, uetrs=dump_json(list({uetr for _, uetr in wanted}))):
        seen = Sighting.of(Transaction.model_validate(row.data))
        known = groups[row.institution, seen.what]
        if ids := next((ids for first, ids in known if first.is_same(seen)), None):
            ids.append(row.id)
        else:
            known.append((seen, [row.id]))
    alike = [
        ids for known in groups.values() for _, ids in known if len(ids) > 1 and not payments.keys().isdisjoint(ids)
    ]
    update_all(
        unit.db, transactions, [{"id": it, "sighting_of": ids[0]} for ids in alike for it in ids[1:] if it in payments]
    )
    return {own: [each for each in ids if each != own] for ids in alike for own in ids if own in payments}
