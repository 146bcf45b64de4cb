"""Which alerts are in which case, and on what evidence. Only this module writes that.

An alert is `confirmed` in a case once the case is known to have been open with the alert in it. Only then does it take
the case's verdict.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import delete, exists
from sqlalchemy.dialects.postgresql import insert

from hub.domain.jsontext import dump_json
from hub.records.loading import forget_external_ids
from hub.runtime.unit import Unit
from hub.store.bulk import among, id_list, rows_by, rows_of, uuids
from hub.store.ids import new_id
from hub.store.statements import AnyRow, Statement
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import case_alerts, case_departures

Reason = Literal["corrected", "not_taken_in", "gathered", "removed"]
"""Why an alert left a case: it is about someone else; nothing shows that the open case had it; its subject has another
case, and neither had left yet; or whoever submitted the case took it out."""

_member = case_alerts.c
_ROWS = rows_of(case_alerts, "rows")
_CONFIRM = Statement(f"""
    UPDATE case_alerts m SET confirmed = true FROM {_ROWS} r
    WHERE m.case_id = r.case_id AND NOT m.confirmed AND NOT m.misplaced
      AND (r.joined_at IS NULL OR m.joined_at <= r.joined_at)
    RETURNING m.case_id, m.alert_id
""")
_DELIVERED = Statement(f"""
    UPDATE case_alerts m SET joined_at = r.joined_at, confirmed = m.confirmed OR (r.confirmed AND NOT m.misplaced)
    FROM {_ROWS} r WHERE m.case_id = r.case_id AND m.delivery_id = r.delivery_id
    RETURNING m.case_id, m.alert_id
""")
_MARK = Statement(f"""
    UPDATE case_alerts m SET misplaced = r.misplaced FROM {_ROWS} r
    WHERE m.case_id = r.case_id AND m.alert_id = r.alert_id
""")
_DOUBTFUL = Statement(f"SELECT * FROM case_alerts WHERE case_id = ANY({uuids('ids')}) AND (NOT confirmed OR misplaced)")
_REMOVE = Statement(
    f"DELETE FROM case_alerts m USING {_ROWS} r WHERE m.case_id = r.case_id AND m.alert_id = r.alert_id"
)


class Arrival(NamedTuple):
    """The case manager has taken the alerts of one delivery."""

    case_id: str
    delivery_id: str
    was_seen_open: bool


def of_cases(unit: Unit, case_ids: Collection[str]) -> defaultdict[str, list[AnyRow]]:
    return _grouped(unit, "case_id", case_ids)


def of_alerts(unit: Unit, alert_ids: Collection[str]) -> defaultdict[str, list[AnyRow]]:
    return _grouped(unit, "alert_id", alert_ids)


def unconfirmed_in(unit: Unit, case_ids: Collection[str]) -> list[AnyRow]:
    return _DOUBTFUL.run(unit.db, ids=id_list(case_ids)) if case_ids else []


def add_routed(unit: Unit, institution: str, connection: str, joining: Sequence[tuple[str, str, str | None]]) -> None:
    """Each is a case, an alert, and the delivery that takes the alert to the case manager."""
    for case_id, alert_id, delivery_id in joining:
        row = {"case_id": case_id, "alert_id": alert_id, "delivery_id": delivery_id}
        unit.add(case_alerts, {**row, "institution": institution, "connection": connection})


def add_chosen(unit: Unit, institution: str, joining: Sequence[tuple[str, str, bool]]) -> None:
    """Each is a case, an alert that its own source put in it, and whether the case was open then."""
    rows = [
        {
            "case_id": case_id,
            "alert_id": alert_id,
            "confirmed": was_open,
            "institution": institution,
            "joined_at": unit.now,
        }
        for case_id, alert_id, was_open in joining
    ]
    if rows:
        unit.db.execute(insert(case_alerts).on_conflict_do_nothing(), rows)


def mark_delivered(unit: Unit, arrivals: Sequence[Arrival]) -> list[AnyRow]:
    """Returns the `case_id` and `alert_id` of each."""
    rows = [
        {"case_id": case_id, "delivery_id": delivery_id, "confirmed": was_seen_open, "joined_at": unit.now}
        for case_id, delivery_id, was_seen_open in arrivals
    ]
    return _DELIVERED.run(unit.db, rows=dump_json(rows)) if rows else []


def confirm(unit: Unit, open_at: Mapping[str, datetime | None]) -> list[AnyRow]:
    """Each case was open at its time, so all that had joined by then count. None confirms all its alerts."""
    rows = [{"case_id": case_id, "joined_at": at} for case_id, at in open_at.items()]
    return _CONFIRM.run(unit.db, rows=dump_json(rows)) if rows else []


def mark_misplaced(unit: Unit, members: Sequence[AnyRow], *, misplaced: bool = True) -> None:
    if members:
        _MARK.run(unit.db, rows=dump_json([{**_pair(each), "misplaced": misplaced} for each in members]))


def remove(unit: Unit, members: Sequence[AnyRow], reason: Reason) -> None:
    """The case manager's id for a corrected alert is forgotten, or its word on the wrong customer would still count."""
    if not members:
        return
    _REMOVE.run(unit.db, rows=dump_json([_pair(each) for each in members]))
    for each in members:
        where = {"institution": each.institution, "connection": each.connection, "delivery_id": each.delivery_id}
        unit.add(case_departures, {"id": new_id(), **_pair(each), **where, "reason": reason})
    if reason == "corrected":
        forget_external_ids(unit, [(each.alert_id, each.connection) for each in members if each.connection])


def remove_discarded(unit: Unit, connection: str, alert_ids: Collection[str]) -> set[str]:
    """Alerts whose delivery an operator gave up have not been there, and may go again. Returns their cases."""
    was_discarded = exists().where(deliveries.c.id == _member.delivery_id, deliveries.c.state == "discarded")
    removal = delete(case_alerts).where(among(_member.alert_id, alert_ids), _member.connection == connection)
    return set(unit.db.scalars(removal.where(~_member.confirmed, was_discarded).returning(_member.case_id)))


def departures_of(unit: Unit, column: Literal["alert_id", "case_id"], ids: Collection[str]) -> list[AnyRow]:
    unit.flush()
    rows = rows_by(case_departures.c[column]).run(unit.db, ids=id_list(ids)) if ids else ()
    return sorted(rows, key=lambda row: row.id)


def _grouped(unit: Unit, column: str, ids: Collection[str]) -> defaultdict[str, list[AnyRow]]:
    unit.flush()
    found = defaultdict(list)
    for row in rows_by(_member[column]).run(unit.db, ids=id_list(ids)) if ids else ():
        found[getattr(row, column)].append(row)
    return found


def _pair(member: AnyRow) -> dict[str, Any]:
    return {"case_id": member.case_id, "alert_id": member.alert_id}
