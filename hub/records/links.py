"""Keeping the resolver's answers for alerts and cases, so that lists, cases and retention can start from a customer.

An alert is linked to all that its answer rests on, also to records that have yet to arrive. When one of those arrives
or changes, its links lead to the alerts that must be resolved again. Payments and accounts are too many for that: they
are found by what they name, and resolved when they are read; see `holdings`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import select

from hub.domain import Account, Alert, Case, Record, normalise_account_number
from hub.domain.identity import CORE_SOURCE, HUB_SOURCE, RECORD_TYPES, record_id
from hub.domain.jsontext import dump_json
from hub.records import flags, restatements
from hub.records.loading import stored_of
from hub.records.numbers import number_id
from hub.records.resolver import NAMING, Resolution, Resolver, Role
from hub.runtime.unit import Change, Unit
from hub.sdk import Stored
from hub.store.bulk import AnySelect, among, id_list, rows_of, uuids
from hub.store.statements import Statement
from hub.store.tables.links import record_links
from hub.store.tables.records import RECORD_TABLES

AT_A_TIME = 1000

_WATCHERS = Statement(f"SELECT DISTINCT record_id FROM record_links WHERE target_id = ANY({uuids('ids')})")
_STORED = Statement(f"SELECT record_id, target_id, role FROM record_links WHERE record_id = ANY({uuids('ids')})")
_REMOVE = Statement(f"""
    DELETE FROM record_links l USING {rows_of(record_links, "rows")} r
    WHERE l.target_id = r.target_id AND l.record_id = r.record_id
""")


class Relinked(NamedTuple):
    """An alert or a case that has been resolved again."""

    stored: Stored[Record]
    resolution: Resolution
    links: Mapping[str, Role]
    before: Mapping[str, Role]


def refresh(unit: Unit) -> Iterator[list[Relinked]]:
    """Link what this transaction has written, and resolve again what named it. Yields all but the new alerts."""
    written, unit.unlinked = unit.unlinked, []
    by_institution: defaultdict[str, dict[str, Change]] = defaultdict(dict)
    for change in written:
        by_institution[change.origin.institution][change.record_id] = change
    for institution, changes in sorted(by_institution.items()):
        if institution not in unit.config.institutions:  # its links are built anew if it returns
            continue
        unit.flush()
        new, again, arrived = [], set(), []
        for change in changes.values():
            if change.record_type == "alert" and change.version == 1:
                new.append(change.stored(unit.now))
            elif change.record_type not in ("alert", "case"):
                arrived.append(change)
            elif change.source != HUB_SOURCE:
                again.add(change.record_id)
        again |= watchers(unit, _targets(unit, arrived))
        for start in range(0, len(new), AT_A_TIME):
            _link(unit, institution, new[start : start + AT_A_TIME], {})
        ids = sorted(again)
        for start in range(0, len(ids), AT_A_TIME):
            yield relink(unit, institution, ids[start : start + AT_A_TIME])


def relink(unit: Unit, institution: str, ids: Collection[str]) -> list[Relinked]:
    """Resolve these alerts and cases again. They are locked first, so that the last to do so has seen everything."""
    unit.flush()
    records: list[Stored[Record]] = []
    carried: dict[str, Sequence[object]] = {}
    for kind in (Case, Alert):
        table = RECORD_TABLES[RECORD_TYPES[kind]]
        query = select(table).where(among(table.c.id, ids)).order_by(table.c.id).with_for_update()
        rows = sorted(unit.db.execute(query), key=lambda row: row.seq)
        records += [stored_of(kind, row) for row in rows]
        carried |= {row.id: row.carried_over for row in rows if kind is Alert and row.carried_over}
    if carried:
        records = restatements.settle(unit, institution, records, carried)
    before: defaultdict[str, dict[str, Role]] = defaultdict(dict)
    for row in _STORED.run(unit.db, ids=id_list(ids)):
        before[row.record_id][row.target_id] = row.role
    flags.forget(unit, ids)
    return _link(unit, institution, records, before)


def watchers(unit: Unit, target_ids: Collection[str]) -> set[str]:
    return {row.record_id for row in _WATCHERS.run(unit.db, ids=id_list(target_ids))} if target_ids else set()


def linked_to(target_ids: Iterable[str], roles: Collection[Role] = NAMING) -> AnySelect:
    """A query for the ids of the alerts and cases that name any of these."""
    link = record_links.c
    return select(link.record_id).where(among(link.target_id, target_ids), link.role.in_(roles))


def links_to(target_ids: Iterable[str]) -> AnySelect:
    """The same, with the `target_id` that each names."""
    return linked_to(target_ids).add_columns(record_links.c.target_id)


def number_ids(institution: str, numbers: Iterable[str]) -> set[str]:
    return {number_id(institution, normalise_account_number(number)) for number in numbers}


def _targets(unit: Unit, arrived: Sequence[Change]) -> set[str]:
    targets = {change.record_id for change in arrived}
    for change in arrived:
        record, institution = change.record, change.origin.institution
        if isinstance(record, Account):
            targets |= number_ids(institution, record.numbers)
        if record and change.source in unit.config.connections:  # the vendor was taken to mean the core's
            targets.add(record_id(institution, CORE_SOURCE, RECORD_TYPES[type(record)], record.source_id))
    return targets


def _link(
    unit: Unit, institution: str, records: Sequence[Stored[Record]], before: Mapping[str, Mapping[str, Role]]
) -> list[Relinked]:
    resolver = Resolver(unit, institution, records)
    done = [Relinked(held, resolver.resolve(held), resolver.links(held), before.get(held.id, {})) for held in records]
    outdated = []
    for held, _, links, earlier in done:
        former: dict[str, Role] = {
            target: "former"
            for target, role in earlier.items()
            if role != "consulted" and links.get(target) not in NAMING
        }
        now = {**links, **former}
        outdated += [{"record_id": held.id, "target_id": it} for it in earlier if now.get(it) != earlier[it]]
        for target, role in now.items():
            if earlier.get(target) != role:
                row = {"target_id": target, "record_id": held.id, "institution": institution, "role": role}
                unit.add(record_links, row)
    if outdated:
        _REMOVE.run(unit.db, rows=dump_json(outdated))
    flags.note(unit, [(each.stored, each.resolution) for each in done])
    return done
