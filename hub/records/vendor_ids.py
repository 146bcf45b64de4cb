"""The ids under which vendors know an institution's actors, accounts and payments.

A record of the core goes under its own `source_id`, since the institution may feed the vendor directly too. Any other
has its source after it, as in `1001~~cards`. So does a core id that could be mistaken for that, or for a second leg.
An id that a vendor was sent bare before it needed a source keeps its meaning at that vendor.
"""

import re
from collections.abc import Collection

from hub.domain import RecordType
from hub.domain.identity import CORE_SOURCE, SECOND_LEG
from hub.domain.jsontext import dump_json
from hub.runtime.unit import Unit
from hub.store.bulk import texts
from hub.store.statements import Statement

_MARK = "~~"
_WITH_SOURCE = re.compile(rf"(.+){_MARK}([A-Za-z0-9][A-Za-z0-9_-]*)(?:~v(\d+))?", re.DOTALL)
_BARE = Statement(f"""
    SELECT record_type, source_id, source FROM bare_ids
    WHERE institution = :institution AND connection = :connection AND source_id = ANY({texts("ids")})
""")
_HAS_BARE = Statement("SELECT FROM bare_ids WHERE institution = :institution AND connection = :connection LIMIT 1")


def with_source(source: str, source_id: str) -> str:
    return f"{source_id}{_MARK}{source}"


def for_round(source: str, source_id: str, number: int) -> str:
    """A payment's id when it is screened for the second time or later. It is read back like any other."""
    return f"{with_source(source, source_id)}~v{number}"


def round_in(vendor_id: str) -> int:
    found = _WITH_SOURCE.fullmatch(vendor_id.removesuffix(SECOND_LEG))
    return int(found[3]) if found and found[3] else 1


class VendorIds:
    """For one connection. Give `load` the ids that will be asked about."""

    def __init__(self, institution: str, connection: str) -> None:
        self._which = {"institution": institution, "connection": connection}
        self._bare: dict[tuple[str, str], str] = {}

    @property
    def has_exceptions(self) -> bool:
        """Whether any of the loaded ids was sent bare."""
        return bool(self._bare)

    def load(self, unit: Unit, ids: Collection[str]) -> None:
        known_as = "bare ids of {institution} at {connection}".format_map(self._which)
        if known_as not in unit.known:  # only a migration adds any
            unit.known[known_as] = bool(_HAS_BARE.run(unit.db, **self._which))
        if ids and unit.known[known_as]:
            wanted = dump_json([*ids, *(each.removesuffix(SECOND_LEG) for each in ids)])
            for row in _BARE.run(unit.db, **self._which, ids=wanted):
                self._bare[row.record_type, row.source_id] = row.source

    def write(self, record_type: RecordType, source: str, source_id: str) -> str:
        if owner := self._bare.get((record_type, source_id)):
            is_bare = owner == source
        else:
            is_bare = source == CORE_SOURCE and _MARK not in source_id and not source_id.endswith((SECOND_LEG, "~"))
        return source_id if is_bare else with_source(source, source_id)

    def read(self, record_type: RecordType, vendor_id: str) -> tuple[str | None, str]:
        """The source, where the id shows one, and the `source_id`."""
        if (
            record_type == "transaction"
            and (record_type, vendor_id) not in self._bare
            and not vendor_id.endswith(f"~{SECOND_LEG}")
        ):
            vendor_id = vendor_id.removesuffix(SECOND_LEG) or vendor_id
        if source := self._bare.get((record_type, vendor_id)):
            return source, vendor_id
        found = _WITH_SOURCE.fullmatch(vendor_id) if _MARK in vendor_id else None
        return (found[2], found[1]) if found else (None, vendor_id)
