"""Finding the record of a statement's entry, which a bank reports pending and booked, singly and in a batch."""

from collections import ChainMap
from collections.abc import MutableMapping, Sequence
from decimal import Decimal
from itertools import accumulate, count

from hub.domain import Transaction
from hub.imports.entry_changes import amount_keys_to_file, amount_keys_to_seek, of_other_amount, surely_same
from hub.imports.entry_days import Days
from hub.imports.entry_likeness import (
    bank_reference,
    banks_differ,
    dates_fit,
    days_apart,
    is_redated,
    likeness,
    may_be_redated,
    may_be_sum_of,
    says_the_same,
)
from hub.imports.entry_merging import combined, in_place_of, with_words_of
from hub.imports.entry_repeats import Repeats
from hub.imports.ledger import EntryIndex, Ledger
from hub.imports.remarks import Remarks
from hub.records.saving import Prepared, prepare
from hub.sdk import EntryKeys

_KEPT_APART = "another payment has the same bank reference and amount; their details differ, so both are kept"
_SUM_TOO = "the payments that this entry books as a sum are also stored singly"
_DOUBTS = {
    "other format": "an entry of this day and amount came in another format; nothing shows that they are one",
    "other report": "an entry of this day and amount came in another kind of report; nothing shows that they are one",
    "other date": "an entry with this reference and amount has another date; nothing shows that they are one",
    "booked amount": "a pending and a booked entry have this reference and differ in amount; both are kept",
    "interim": "an equal entry with no reference came in another interim report; nothing shows that they are one",
    "sum": "a sum and single payments of this day may be the same money; nothing shows it, so all are kept",
}
_MANY = 20

_Claimed = ChainMap[str, Transaction]
"""By `source_id`. Under a batch's key is the booked sum that its parts replace."""


class Claims:
    """The records that the rows of the latest report stand for. Two of its rows are never one payment."""

    def __init__(self) -> None:
        self._report: object = None
        self._formers: set[str] = set()
        """The pending records of data format 1 that earlier batches of the file stand for."""
        self._kept: list[MutableMapping[str, Transaction]] = [{}, {}]
        self.begin()

    def begin(self) -> None:
        """Forgets what came since `commit`, as a transaction may be tried again."""
        self._current = self._report
        self._new_formers: set[str] = set()
        self._open = [ChainMap({}, kept) for kept in self._kept]

    def commit(self) -> None:
        self._formers |= self._new_formers
        for claims in self._open:
            claims.maps[1].update(claims.maps[0])
        self._report, self._kept = self._current, [claims.maps[1] for claims in self._open]
        self.begin()

    def take_former(self, hub_id: str) -> bool:
        """Returns whether it was free."""
        is_free = hub_id not in self._formers and hub_id not in self._new_formers
        self._new_formers.add(hub_id)
        return is_free

    def of(self, entry: EntryKeys, payment: Transaction) -> _Claimed:
        """A report may list a payment both as pending and as booked, so those claim apart."""
        if entry.report is not self._current:
            self._current, self._open = entry.report, [ChainMap({}, {}), ChainMap({}, {})]
        return self._open[payment.status == "pending"]


class KnownEntries:
    """For one batch of rows."""

    def __init__(
        self, ledger: Ledger, rows: Sequence[tuple[Prepared, EntryKeys]], claims: Claims, remarks: Remarks
    ) -> None:
        self._origin, self._claims, self._remarks = ledger.origin, claims, remarks
        self._index = EntryIndex(ledger)
        self._held, self._days = self._index.held, Days(self._index)
        self._repeats = Repeats(self._index)
        wanted = {key for _, entry in rows for key in (*entry.own, entry.batch or _parts_key(entry.own[0]))}
        payments = [(item.record, entry) for item, entry in rows if isinstance(item.record, Transaction)]
        for new, entry in payments:
            wanted.update(amount_keys_to_seek(new, entry), self._repeats.keys_to_seek(entry))
        self._index.load(wanted, [item.id for item, _ in rows])
        self._days.load(payments)

    def take(self, item: Prepared, entry: EntryKeys) -> list[Prepared]:
        """What to store for this row: nothing for a copy, and several records for a sum that books its parts."""
        new = item.record
        assert isinstance(new, Transaction)
        claimed = self._claims.of(entry, new)
        if self._is_repeat(new, entry, claimed):  # spares comparing each of a thousand equal salaries with the rest
            return self._keep(item, combined(self._held[new.source_id], new), entry, claimed)
        alike = [held for held in self._open(entry.own, entry, new, claimed) if _is_of_amount(held, new)]
        rivals = [held for held in alike if not self._repeats.is_in_doubt(held, entry)]
        if held := _likest(rivals, new):
            return [*self._doubted_sums(new, entry, claimed), *self._keep(item, combined(held, new), entry, claimed)]
        if entry.batch:
            new = self._in_place_of_sum(new, entry, entry.batch, claimed)
            if new.source_id != item.record.source_id:
                return self._keep(item, new, entry, claimed)
        elif parts := self._parts_of(new, entry, claimed) or self._days.singles_booked_by(new, claimed):
            return self._book(parts, new, entry, claimed)
        if rivals:
            new = _warned(new, _KEPT_APART)
            self._remarks.add("same reference", new.source_id)
        elif held := self._days.in_other_report(new, entry, claimed) or surely_same(
            of_other_amount(self._index, new, entry, claimed), new
        ):
            return self._keep(item, combined(held, new), entry, claimed)
        elif doubt := "interim" if alike else self._doubt(new, entry, claimed):
            new = _warned(new, _DOUBTS[doubt])
            self._remarks.add(doubt, new.source_id)
        if new.source_id in self._held:
            names = (f"{new.source_id}:other{number}" for number in count(1))
            new = new.model_copy(update={"source_id": next(name for name in names if name not in self._held)})
        return self._keep(item, new, entry, claimed)

    def _doubt(self, new: Transaction, entry: EntryKeys, claimed: _Claimed) -> str | None:
        if any(_is_of_amount(held, new) and may_be_redated(held, new) for held in self._free(entry.own, new, claimed)):
            return "other date"
        if of_other_amount(self._index, new, entry, claimed):
            return "booked amount"
        return self._days.doubt(new, entry, claimed)

    def _is_repeat(self, new: Transaction, entry: EntryKeys, claimed: _Claimed) -> bool:
        held = self._held.get(new.source_id)
        if held is None or new.source_id in claimed or not _is_of_amount(held, new) or banks_differ(held, new):
            return False
        return says_the_same(held, new) and dates_fit(held, new) and not self._repeats.is_in_doubt(held, entry)

    def _sums(self, part: Transaction, entry: EntryKeys, claimed: _Claimed) -> list[Transaction]:
        found = self._open([entry.batch], entry, part, claimed) if entry.batch else []
        return [whole for whole in found if whole.amount == entry.total and may_be_sum_of(whole, [part])]

    def _doubted_sums(self, part: Transaction, entry: EntryKeys, claimed: _Claimed) -> list[Prepared]:
        """Where the part and its sum both have a record, only this report shows that they belong together."""
        sums = [whole for whole in self._sums(part, entry, claimed) if _SUM_TOO not in whole.warnings]
        for whole in sums:
            self._remarks.add("sum", whole.source_id)
        return self._changed([_warned(whole, _SUM_TOO) for whole in sums])

    def _changed(self, payments: list[Transaction]) -> list[Prepared]:
        self._held.update({payment.source_id: payment for payment in payments})
        return [prepare(payment, self._origin) for payment in payments]

    def _book(
        self, parts: list[Transaction], whole: Transaction, entry: EntryKeys, claimed: _Claimed
    ) -> list[Prepared]:
        for part in parts:
            claimed[part.source_id] = part
            self._index.file(part.source_id, [_parts_key(entry.own[0])])
        told = [with_words_of(whole, parts), *parts[1:]]
        booked = (_booked(part, whole) if part.status == "pending" != whole.status else part for part in told)
        return self._changed([now for now, before in zip(booked, parts, strict=True) if now is not before])

    def _open(self, keys: Sequence[str], entry: EntryKeys, new: Transaction, claimed: _Claimed) -> list[Transaction]:
        """Those of the free records that are of about that day. A payment may be sent again under its UETR."""
        of_any_day = self._index.under(keys[0]) if entry.is_unique else {}
        is_by_uetr = new.uetr and not bank_reference(new) and new.status != "pending"
        return [
            held
            for held in self._free(keys, new, claimed)
            if (held.source_id in of_any_day and (not is_by_uetr or held.status == "pending"))
            or dates_fit(held, new)
            or is_redated(held, new)
        ]

    def _free(self, keys: Sequence[str], new: Transaction, claimed: _Claimed) -> list[Transaction]:
        """The records of that bank under these keys that no earlier row of the report stands for."""
        recent, earlier = claimed.maps
        names = [name for key in keys for name in self._index.under(key) if name not in recent]
        found = (self._held[name] for name in dict.fromkeys(names) if name not in earlier)
        return [held for held in found if not banks_differ(held, new)]

    def _in_place_of_sum(self, part: Transaction, entry: EntryKeys, batch: str, claimed: _Claimed) -> Transaction:
        """The first new part replaces a sum that came before. If that was booked, so are all the parts."""
        for whole in self._sums(part, entry, claimed)[:1]:
            if whole.status != "pending":
                claimed[batch] = whole
            part = in_place_of(whole, part)
        return _booked(part, claimed[batch]) if part.status == "pending" and batch in claimed else part

    def _parts_of(self, whole: Transaction, entry: EntryKeys, claimed: _Claimed) -> list[Transaction]:
        parts = self._open([_parts_key(entry.own[0])], entry, whole, claimed)
        parts.sort(key=lambda part: abs(days_apart(part, whole)))
        totals = list(accumulate(_signed(part, whole) for part in parts))
        if whole.amount.value not in totals:
            return []
        if totals[-1] != whole.amount.value:  # several batches share the reference
            parts = parts[: totals.index(whole.amount.value) + 1]
        return parts if may_be_sum_of(whole, parts) else []

    def _keep(self, item: Prepared, payment: Transaction, entry: EntryKeys, claimed: _Claimed) -> list[Prepared]:
        name = payment.source_id
        is_copy = payment is self._held.get(name)
        claimed[name], self._held[name] = payment, payment
        keys = (*entry.own, _parts_key(entry.batch)) if entry.batch else entry.own
        assert isinstance(item.record, Transaction)
        more = [*amount_keys_to_file(item.record, entry), *self._repeats.keys_to_file(entry)]
        self._index.file(name, [*keys, *more, *self._days.keys_to_file(item.record, entry)])
        if payment is not item.record:
            original, item = item.row.get("original"), prepare(payment, self._origin)
            item.row["original"] = original
        return [] if is_copy else [item]


def _likest(rivals: list[Transaction], new: Transaction) -> Transaction | None:
    if len(rivals) > _MANY:  # ranking a thousand equal salaries for each of them would outlast the transaction
        same = (held for held in rivals if not days_apart(held, new) and says_the_same(held, new))
        if found := next((held for held in same if held.remittance == new.remittance), None):
            return found
    ranked = [
        (shared, -abs(days_apart(held, new)), held.source_id == new.source_id, -place)
        for place, held in enumerate(rivals)
        if (shared := likeness(held, new)) is not None
    ]
    return rivals[-max(ranked)[-1]] if ranked else None


def _is_of_amount(held: Transaction, new: Transaction) -> bool:
    """A sum's key still leads to the part that replaced it."""
    return held.amount == new.amount and held.direction == new.direction


def _booked(part: Transaction, whole: Transaction) -> Transaction:
    dates = {"occurred_at": whole.occurred_at, "value_date": whole.value_date}
    return part.model_copy(update={"status": whole.status, **dates})


def _warned(payment: Transaction, warning: str) -> Transaction:
    return payment.model_copy(update={"warnings": (*payment.warnings, warning)})


def _signed(part: Transaction, whole: Transaction) -> Decimal:
    return part.amount.value if part.direction == whole.direction else -part.amount.value


def _parts_key(batch: str) -> str:
    return f"{batch} parts"
