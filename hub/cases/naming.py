"""Which case a report is about. A case manager may report under another id than it gave when it opened the case."""

from collections.abc import Collection

from hub.config import Connection
from hub.domain.jsontext import dump_json
from hub.runtime.unit import Unit
from hub.sdk import CaseReport
from hub.store.bulk import id_list, lock_names, texts, uuids
from hub.store.ids import is_id
from hub.store.statements import Statement
from hub.store.tables.records import record_keys

_LINKED = Statement(f"""
    SELECT external_id, record_id FROM links
    WHERE external_id = ANY({texts("names")}) AND record_type = 'case' AND connection = :connection
""")
_OPENED = Statement(f"""
    SELECT external_id, record_id FROM links
    WHERE record_id = ANY({uuids("ids")}) AND record_type = 'case' AND connection = :connection
""")
_BY_OTHER_ID = Statement(f"""
    SELECT key, record_id FROM record_keys
    WHERE institution = :institution AND key = ANY({texts("keys")}) AND record_type = 'case'
""")


def cases_named(unit: Unit, connection: Connection, reports: Collection[CaseReport]) -> dict[str, str]:
    """The hub's id for each `case` that is known."""
    known = _by_hub_id(unit, connection, reports)
    names = {report.case for report in reports} - known.keys()
    known |= cases_linked(unit, connection, names)
    if keys := {_key(connection, name): name for name in names - known.keys()}:
        lock_names(unit.db, keys)  # a report that tells whose id this is may be under way
        unit.flush()
        rows = _BY_OTHER_ID.run(unit.db, institution=connection.institution, keys=dump_json(list(keys)))
        known |= {keys[row.key]: row.record_id for row in rows}
    return known


def cases_linked(unit: Unit, connection: Connection, names: Collection[str]) -> dict[str, str]:
    rows = _LINKED.run(unit.db, connection=connection.name, names=dump_json(list(names))) if names else ()
    return {row.external_id: row.record_id for row in rows}


def _by_hub_id(unit: Unit, connection: Connection, reports: Collection[CaseReport]) -> dict[str, str]:
    """Only a case that was opened at this connection counts. Its other id is kept for reports that have no more."""
    claimed = {report.case: report.hub_id for report in reports if report.hub_id and is_id(report.hub_id)}
    rows = _OPENED.run(unit.db, connection=connection.name, ids=id_list(set(claimed.values()))) if claimed else ()
    opened_as = {row.record_id: row.external_id for row in rows}
    known = {name: case_id for name, case_id in claimed.items() if case_id in opened_as}
    if keys := {_key(connection, name): case_id for name, case_id in known.items() if name != opened_as[case_id]}:
        lock_names(unit.db, keys)
    for key, case_id in keys.items():
        whose = {"institution": connection.institution, "record_type": "case", "record_id": case_id}
        unit.add(record_keys, {**whose, "key": key})
    return known


def _key(connection: Connection, name: str) -> str:
    return f"reported:{connection.name}:{name}"
