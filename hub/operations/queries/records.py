"""Records as the API shows them: the canonical fields, and what the hub has learnt around them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import select

from hub.cases.verdict_history import verdicts_by_id
from hub.domain import Alert, RecordType
from hub.domain.identity import RECORD_CLASSES
from hub.records.bodies import record_body, verdict_body
from hub.records.dossiers import load_dossier
from hub.records.loading import ids_naming
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.bulk import among
from hub.store.statements import AnyRow
from hub.store.tables.records import alerts, case_alerts, links, record_keys

View = dict[str, Any]

_SEVERITY = {"suspicious": 0, None: 1, "inconclusive": 2, "not_suspicious": 3}


def show(unit: Unit, record_type: RecordType, rows: Sequence[AnyRow]) -> list[View]:
    """`rows` are whole rows of that type's table, of one institution. A page costs the same few statements."""
    if not rows:
        return []
    kind = RECORD_CLASSES[record_type]
    held = [Stored(r.id, r.institution, r.source, r.version, r.created_at, kind.model_validate(r.data)) for r in rows]
    views = {
        row.id: {**record_body(stored), "updated_at": row.updated_at, "external_ids": {}}
        for row, stored in zip(rows, held, strict=True)
    }
    for link in unit.db.execute(select(links).where(among(links.c.record_id, views))):
        views[link.record_id]["external_ids"][link.connection] = link.external_id
    if record_type == "alert":
        _add_to_alerts(unit, rows, held, views)
    elif record_type == "case":
        _add_to_cases(unit, rows, views)
    elif record_type == "transaction":
        _add_to_transactions(unit, rows, views)
    return list(views.values())


def _verdicts(unit: Unit, rows: Iterable[AnyRow]) -> dict[str | None, View | None]:
    found = verdicts_by_id(unit, {row.verdict_id for row in rows if row.verdict_id})
    return {None: None, **{verdict_id: verdict_body(given.row) for verdict_id, given in found.items()}}


def _add_to_alerts(unit: Unit, rows: Sequence[AnyRow], held: Sequence[Stored[Any]], views: dict[str, View]) -> None:
    verdicts, (dossier, _) = _verdicts(unit, rows), load_dossier(unit, rows[0].institution, held)
    for row, stored in zip(rows, held, strict=True):
        alert: Alert = stored.record
        linked: dict[str, Sequence[Stored[Any] | None]] = {
            "actors": [dossier.actor_of(subject) for subject in alert.subjects],
            "accounts": [dossier.account_of(subject) for subject in alert.subjects],
            "transactions": list(dossier.payments_of(alert)),
        }
        ids = {name: {each.record.source_id: each.id for each in found if each} for name, found in linked.items()}
        views[row.id].update(routing=row.routing, verdict=verdicts[row.verdict_id], case_ids=[], linked=ids)
    for member in unit.db.execute(select(case_alerts).where(among(case_alerts.c.alert_id, views))):
        views[member.alert_id]["case_ids"].append(member.case_id)


def _add_to_cases(unit: Unit, rows: Sequence[AnyRow], views: dict[str, View]) -> None:
    verdicts = _verdicts(unit, rows)
    for row in rows:
        views[row.id].update(
            connection=row.connection, follows=row.follows, verdict=verdicts[row.verdict_id], alert_ids=[]
        )
    members = select(case_alerts.c.case_id, alerts.c.id).join(alerts, alerts.c.id == case_alerts.c.alert_id)
    for case_id, alert_id in unit.db.execute(members.where(among(case_alerts.c.case_id, views)).order_by(alerts.c.seq)):
        views[case_id]["alert_ids"].append(alert_id)


def _add_to_transactions(unit: Unit, rows: Sequence[AnyRow], views: dict[str, View]) -> None:
    """A payment's verdict is the gravest of its alerts'; short of a suspicious one, it has none while any is open."""
    named = ids_naming(rows[0].institution, "alert", [f"transaction:{row.source_id}" for row in rows])
    query = named.add_columns(record_keys.c.key, alerts.c.verdict_id, alerts.c.outcome)
    found = unit.db.execute(
        query.join(alerts, alerts.c.id == record_keys.c.record_id).where(alerts.c.routing != "shadow")
    )
    by_key = defaultdict(list)
    for alert in found:
        by_key[alert.key].append(alert)
    verdicts = _verdicts(unit, [alert for some in by_key.values() for alert in some])
    for row in rows:
        raised = by_key[f"transaction:{row.source_id}"]
        gravest = min(raised, key=lambda alert: _SEVERITY[alert.outcome], default=None)
        views[row.id].update(
            alert_ids=[alert.record_id for alert in raised], verdict=gravest and verdicts[gravest.verdict_id]
        )
