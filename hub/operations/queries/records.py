"""Listing and showing records. A page costs the same few statements, however long it is."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import select

from hub.cases import membership
from hub.cases.verdict_history import verdicts_by_id
from hub.domain import Alert, Record, RecordType
from hub.domain.identity import RECORD_CLASSES
from hub.operations.queries.filters import FILTERS, RecordFilter
from hub.operations.queries.paging import PageRequest, page
from hub.operations.queries.views import VIEWS, Customer, StoredVerdict
from hub.records.links import links_to
from hub.records.loading import stored_of
from hub.records.lookup import Ref
from hub.records.resolver import Resolution, Resolver
from hub.records.vendor_ids import with_source
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.bulk import among
from hub.store.statements import AnyRow
from hub.store.tables.records import RECORD_TABLES, alerts, case_alerts, cases, links

_Additions = Mapping[str, Mapping[str, Any]]
"""By hub id, the fields that a type's view has beyond those of every stored record."""

_SEVERITY = {"suspicious": 0, None: 1, "inconclusive": 2, "not_suspicious": 3}


def find(
    unit: Unit, institution: str, record_type: RecordType, wanted: RecordFilter
) -> tuple[list[Record], str | None]:
    table = RECORD_TABLES[record_type]
    query = select(table).where(*wanted.conditions(unit, institution, record_type))
    rows, cursor = page(unit, query, wanted.order(table), wanted.request, wanted.sieve(unit, institution))
    return show(unit, record_type, rows), cursor


def rows_of_actor(
    unit: Unit, institution: str, record_type: RecordType, actor_id: str, most: int
) -> tuple[list[AnyRow], bool]:
    """The newest of those that the list's filter `actor_id` gives, and whether there are more."""
    table, wanted = RECORD_TABLES[record_type], FILTERS[record_type].model_validate({"actor_id": actor_id})
    query, sieve = (
        select(table).where(*wanted.conditions(unit, institution, record_type)),
        wanted.sieve(unit, institution),
    )
    rows: list[AnyRow] = []
    cursor = None
    while len(rows) < most:
        some, cursor = page(unit, query, table.c.seq, PageRequest(min(1000, most - len(rows)), cursor), sieve)
        rows += some
        if cursor is None:
            break
    return rows, cursor is not None


def show(unit: Unit, record_type: RecordType, rows: Sequence[AnyRow]) -> list[Record]:
    """`rows` are whole rows of that type's table, of one institution. Each result is of the type's class in `VIEWS`."""
    if not rows:
        return []
    held = [stored_of(RECORD_CLASSES[record_type], row) for row in rows]
    external_ids: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for link in unit.db.execute(select(links).where(among(links.c.record_id, (row.id for row in rows)))):
        external_ids[link.record_id][link.connection] = link.external_id
    more: _Additions = {}
    resolver = Resolver(unit, rows[0].institution, held if record_type != "actor" else ())
    named = {it.id: {"customers": _customers(resolver.resolve(it))} for it in held if record_type != "actor"}
    if record_type == "alert":
        more = _of_alerts(unit, rows, held, resolver)
    elif record_type == "case":
        more = _of_cases(unit, rows)
    elif record_type == "transaction":
        more = _of_transactions(unit, rows)
    shared = ("id", "institution", "source", "version", "created_at", "updated_at")
    return [
        VIEWS[record_type].model_validate(
            {name: getattr(row, name) for name in shared}
            | {
                **vars(stored.record),
                "external_ids": external_ids[row.id],
                **named.get(row.id, {}),
                **more.get(row.id, {}),
            }
        )
        for row, stored in zip(rows, held, strict=True)
    ]


def _customers(found: Resolution) -> list[Customer]:
    subjects = [ref for who in found.concerned for ref in who.customers]
    refs = {ref.id: ref for ref in (*subjects, *(it for who in found.named for it in (who.actor, *who.holders) if it))}
    ids = {ref.id for ref in subjects}
    return [
        Customer(id=ref.id, source_id=ref.source_id, name=ref.stored.record.full_name, is_subject=ref.id in ids)
        for ref in refs.values()
        if ref.stored
    ]


def _verdicts(unit: Unit, rows: Iterable[AnyRow]) -> dict[str | None, StoredVerdict | None]:
    found = verdicts_by_id(unit, {row.verdict_id for row in rows if row.verdict_id})
    case_ids = {given.row.record_id for given in found.values() if given.row.record_type == "case"}
    query = select(cases.c.id, cases.c.reopened_at).where(among(cases.c.id, case_ids))
    reopened = {row.id: row.reopened_at for row in unit.db.execute(query)} if case_ids else {}
    return {
        None: None,
        **{key: StoredVerdict.of(each, reopened.get(each.row.record_id)) for key, each in found.items()},
    }


def _of_alerts(unit: Unit, rows: Sequence[AnyRow], held: Sequence[Stored[Record]], resolver: Resolver) -> _Additions:
    verdicts = _verdicts(unit, rows)
    members, more = membership.of_alerts(unit, [row.id for row in rows]), {}
    for row, stored in zip(rows, held, strict=True):
        assert isinstance(stored.record, Alert)
        found = resolver.resolve(stored)
        everyone = [*found.concerned, *found.named]
        linked = {
            "actors": _arrived(ref for who in everyone for ref in (who.actor, *who.customers)),
            "accounts": _arrived(who.account for who in everyone),
            "transactions": {
                written: payment.id
                for written, payment in zip(stored.record.transactions, found.payments, strict=True)
                if payment.stored
            },
        }
        case_ids = [each.case_id for each in members[row.id]]
        more[row.id] = {
            "routing": row.routing,
            "verdict": verdicts[row.verdict_id],
            "case_ids": case_ids,
            "linked": linked,
        }
    return more


def _arrived(refs: Iterable[Ref[Any] | None]) -> dict[str, str]:
    """By `source_id`. If two sources' records have the same, the second goes under the id that vendors know."""
    found: dict[str, str] = {}
    for ref in refs:
        if ref and ref.stored and found.setdefault(ref.source_id, ref.id) != ref.id:
            found[with_source(ref.source, ref.source_id)] = ref.id
    return found


def _of_cases(unit: Unit, rows: Sequence[AnyRow]) -> _Additions:
    verdicts, alert_ids = _verdicts(unit, rows), defaultdict(list)
    members = select(case_alerts.c.case_id, alerts.c.id).join(alerts, alerts.c.id == case_alerts.c.alert_id)
    members = members.where(among(case_alerts.c.case_id, (row.id for row in rows)))
    for case_id, alert_id in unit.db.execute(members.order_by(alerts.c.seq)):
        alert_ids[case_id].append(alert_id)
    return {
        row.id: {name: getattr(row, name) for name in ("state", "connection", "follows")}
        | {"verdict": verdicts[row.verdict_id], "alert_ids": alert_ids[row.id]}
        for row in rows
    }


def _of_transactions(unit: Unit, rows: Sequence[AnyRow]) -> _Additions:
    """A payment's verdict is the gravest of its alerts'; short of a suspicious one, it has none while any is open."""
    naming = links_to(row.id for row in rows).subquery()
    query = select(naming.c.target_id, alerts.c.id, alerts.c.verdict_id, alerts.c.outcome)
    query = query.join(alerts, alerts.c.id == naming.c.record_id).where(alerts.c.routing != "shadow")
    raised = defaultdict(list)
    for alert in unit.db.execute(query.order_by(alerts.c.seq)):
        raised[alert.target_id].append(alert)
    verdicts, more = _verdicts(unit, [alert for some in raised.values() for alert in some]), {}
    for row in rows:
        gravest = min(raised[row.id], key=lambda alert: _SEVERITY[alert.outcome], default=None)
        more[row.id] = {
            "alert_ids": [alert.id for alert in raised[row.id]],
            "verdict": gravest and verdicts[gravest.verdict_id],
            "sighting_of": row.sighting_of,
        }
    return more
