"""What becomes of a batch of rows. An import and a dry run both ask here, each with its own ledger."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from hub.imports.entry_likeness import is_another_payment
from hub.imports.known_entries import Claims
from hub.imports.known_rows import KnownRows, Tracking, Unmatched
from hub.imports.ledger import Ledger
from hub.imports.remarks import Remarks
from hub.records.saving import Prepared, Status
from hub.records.sightings import Payments, Sighting, grouped


class Taken(NamedTuple):
    records: list[list[Prepared]]
    """For each row."""
    statuses: list[Status]
    """For each row, which counts once however many records it changes."""
    sightings: list[Payments]
    """The payments with a UETR of these rows, each with all its sightings."""


def take_rows(
    ledger: Ledger,
    rows: Sequence[tuple[Prepared, Tracking]],
    claims: Claims,
    remarks: Remarks,
    unmatched: Unmatched | None = None,
    *,
    only_new: bool,
) -> Taken:
    records = KnownRows(ledger, claims, remarks, unmatched).to_store(rows)
    items = [*chain.from_iterable(records)]
    statuses = saved = ledger.save(items, only_new=only_new)
    if len(items) != len(rows) or not all(records):
        ends = accumulate(map(len, records))
        statuses = [saved[end - 1] if own else "duplicate" for own, end in zip(records, ends, strict=True)]
    if updated := statuses.count("updated"):
        remarks.add("update", count=updated)
        # An entry has been compared with its record already.
        changed = zip(records, rows, statuses, strict=True)
        ids = {own[-1].id for own, (_, tracking), status in changed if status == "updated" and not tracking.entry}
        for old, new in ledger.replaced(ids) if ids else ():
            if is_another_payment(old, new):
                remarks.add("reused id", new.source_id)
    uetrs = {item.row["uetr"] for item in items if "uetr" in item.row}
    sightings = grouped(ledger.sharing(uetrs)) if uetrs else []
    if sightings:
        _remark_on(sightings, {item.id for item, its in zip(items, saved, strict=True) if its == "created"}, remarks)
    return Taken(records, statuses, sightings)


def _remark_on(groups: Sequence[Payments], created: set[str], remarks: Remarks) -> None:
    earlier: defaultdict[str, list[Sighting]] = defaultdict(list)
    for group in groups:
        first, *later = group
        remarks.add("sighting", count=len(created.intersection(later)))
        seen = Sighting.of(group[first])
        if first in created and any(map(seen.is_same, earlier[seen.what])):
            remarks.add("same uetr", group[first].source_id)
        elif first in created and any(map(seen.may_be, earlier[seen.what])):
            remarks.add("other amount", group[first].source_id)
        earlier[seen.what].append(seen)
