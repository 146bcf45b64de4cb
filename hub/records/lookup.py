"""From an id or an account number to the records that it can mean, a few statements for any number of them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from hub.domain import Account, Record, RecordType
from hub.domain.identity import CORE_SOURCE, HUB_SOURCE, RECORD_CLASSES, record_id
from hub.domain.jsontext import dump_json
from hub.records.keys import number_key
from hub.records.vendor_ids import VendorIds
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.bulk import id_list, texts, uuids
from hub.store.statements import Statement

R = TypeVar("R", bound=Record)
R_co = TypeVar("R_co", bound=Record, covariant=True)

Name = tuple[str, RecordType, str]
"""A reference as it is written: the source of the record that holds it, the type that it names, and the id."""

_COLUMNS = """id, source, version, created_at, updated_at, data, (
    SELECT json_object_agg(connection, json_build_array(external_id, links.version)) FROM links WHERE record_id = r.id
) AS external_ids"""
_LOAD = Statement(f"""
    WITH numbered AS MATERIALIZED (
        SELECT record_id, key FROM record_keys
        WHERE institution = :institution AND record_type = 'account' AND key = ANY({texts("numbers")})
    ), by_account AS MATERIALIZED (
        SELECT record_id, array_remove(array_agg(key), NULL) AS numbers FROM (
            SELECT record_id, key FROM numbered UNION ALL SELECT unnest({uuids("account")}), NULL
        ) wanted GROUP BY record_id
    )
    SELECT 'account' AS type, {_COLUMNS}, numbers
    FROM by_account, LATERAL (SELECT * FROM accounts WHERE id = by_account.record_id OFFSET 0) r
    UNION ALL SELECT 'actor', {_COLUMNS}, NULL FROM actors r WHERE id = ANY({uuids("actor")})
    UNION ALL SELECT 'transaction', {_COLUMNS}, NULL FROM transactions r WHERE id = ANY({uuids("transaction")})
""")


@dataclass(slots=True)
class Ref(Generic[R_co]):
    """What a reference means today."""

    id: str
    """The hub id of the record, or the one that it is expected under."""
    source: str
    """The record's. Until it arrives, the core's, unless the reference says otherwise."""
    source_id: str
    stored: Stored[R_co] | None
    tried: tuple[str, ...]
    """The hub ids that it could mean, the nearest first. The arrival of any of them can change the answer."""

    @property
    def aliases(self) -> tuple[str, ...]:
        """Its id, and those under which it was expected before it arrived."""
        return self.tried[: self.tried.index(self.id) + 1]


class Lookup:
    """For one institution. `load` reads; after the transaction, all that was loaded can still be asked for."""

    def __init__(self, unit: Unit, institution: str) -> None:
        self.institution, self._connections = institution, unit.config.connections
        self._choices: dict[Name, tuple[str, dict[str, str]]] = {}
        """The `source_id`, and the hub id that it has in each source where it may be."""
        self._records: dict[str, Stored[Any] | None] = {}
        self._numbered: dict[str, list[Stored[Account]]] = {}
        self._external_ids: dict[str, Mapping[str, Any]] = {}
        self._vendor_ids: dict[str, VendorIds] = {}

    def is_vendor(self, source: str) -> bool:
        return source in self._connections

    def load(
        self, unit: Unit, names: Iterable[Name], numbers: Iterable[str] = (), ids: Iterable[tuple[RecordType, str]] = ()
    ) -> list[Stored[Record]]:
        """Returns the records that were not loaded before."""
        wanted = set(ids)
        for name in self._read(unit, set(names) - self._choices.keys()):
            wanted.update((name[1], hub_id) for hub_id in self._choices[name][1].values())
        by_type: dict[str, list[str]] = {"actor": [], "account": [], "transaction": []}
        for record_type, hub_id in wanted:
            if hub_id not in self._records:
                by_type[record_type].append(hub_id)
                self._records[hub_id] = None
        keys = set(map(number_key, numbers)) - self._numbered.keys()
        self._numbered.update((key, []) for key in keys)
        if not (keys or any(by_type.values())):
            return []
        lists = {record_type: id_list(some) for record_type, some in by_type.items()}
        loaded = []
        for row in _LOAD.run(unit.db, institution=self.institution, numbers=dump_json(list(keys)), **lists):
            if (held := self._records.get(row.id)) is None:
                record = RECORD_CLASSES[row.type].model_validate(row.data)
                held = Stored(
                    row.id, self.institution, row.source, row.version, row.created_at, record, changed_at=row.updated_at
                )
                self._records[row.id], self._external_ids[row.id] = held, row.external_ids or {}
                loaded.append(held)
            for key in row.numbers or ():
                self._numbered[key].append(held)
        return loaded

    def ref(self, source: str, record_type: RecordType, written: str) -> Ref[Any]:
        """An id means a record of the source that wrote it, and failing that one of the core.

        While neither has arrived, two of the institution's own systems are not taken to mean the same one. A vendor
        has no customers of its own, so it is taken to mean the core's.
        """
        source_id, choices = self._choices[source, record_type, written]
        tried = tuple(choices.values())
        for place, hub_id in choices.items():
            if held := self._records[hub_id]:
                return Ref(hub_id, place, source_id, held, self._watched(source, tried, hub_id))
        expected = tried[-1] if self.is_vendor(source) else tried[0]
        return Ref(expected, next(reversed(choices)), source_id, None, self._watched(source, tried, expected))

    def pinned(self, hub_id: str, source_id: str) -> Ref[Any]:
        """A reference that was resolved before."""
        held = self._records[hub_id]
        return Ref(hub_id, held.source if held else CORE_SOURCE, source_id, held, (hub_id,))

    def numbered(self, number: str) -> Sequence[Stored[Account]]:
        """The accounts that have this number, or had it."""
        return self._numbered[number_key(number)]

    def version(self, hub_id: str) -> int:
        """0 for a record that has not arrived."""
        held = self._records.get(hub_id)
        return held.version if held else 0

    def at_vendor(self, held: Stored[R], connection: str) -> Stored[R]:
        """With its id and version at that vendor, if it is one of those that were loaded here."""
        link = self._external_ids.get(held.id, {}).get(connection)
        return replace(held, external_id=link[0], sent_version=link[1]) if link else held

    def source_ids(self) -> set[str]:
        arrived = (held.record.source_id for held in self._records.values() if held)
        return {*arrived, *(source_id for source_id, _ in self._choices.values())}

    def _watched(self, source: str, tried: tuple[str, ...], meant: str) -> tuple[str, ...]:
        """A vendor's own record is so rare that it looks for its namesake's links instead; see `links._targets`."""
        return (meant,) if self.is_vendor(source) else tried

    def _read(self, unit: Unit, names: set[Name]) -> set[Name]:
        from_vendors = defaultdict(set)
        for source, _, written in names:
            if self.is_vendor(source):
                from_vendors[source].add(written)
        for source, some in from_vendors.items():
            self._vendor_ids.setdefault(source, VendorIds(self.institution, source)).load(unit, some)
        for name in names:
            source, record_type, source_id = name
            stated = None
            if source in from_vendors:
                stated, source_id = self._vendor_ids[source].read(record_type, source_id)
            places = [stated] if stated else [CORE_SOURCE] if source == HUB_SOURCE else [source, CORE_SOURCE]
            ids = {place: record_id(self.institution, place, record_type, source_id) for place in dict.fromkeys(places)}
            self._choices[name] = source_id, ids
        return names


def look_up(unit: Unit, institution: str, source: str, record_type: RecordType, ids: Sequence[str]) -> list[Ref[Any]]:
    """What these ids mean where `source` writes them."""
    lookup = Lookup(unit, institution)
    lookup.load(unit, [(source, record_type, each) for each in ids])
    return [lookup.ref(source, record_type, each) for each in ids]
