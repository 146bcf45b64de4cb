"""A network of which several institutions have a part. Its source hears that it is legitimate only if all say so.

No institution learns here what another decided. A disagreement is a finding for whoever holds the connection.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select

from hub import findings, outbox
from hub.cases import networks
from hub.cases.verdict_history import verdicts_by_id
from hub.config import Connection
from hub.delivery.job import Job
from hub.domain import Alert
from hub.domain.identity import record_id
from hub.intake.copies import copy_ids
from hub.intake.distribution import waiting_alert
from hub.intake.splitting import is_network, suspects_in
from hub.runtime.unit import Unit
from hub.sdk import Finding, NotSent, Stored
from hub.store.bulk import among, among_texts
from hub.store.statements import AnyRow
from hub.store.tables.central import unassigned
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import alerts, cases, record_keys, verdicts

_NEEDS_ALL = NotSent("a network is reported as legitimate only once, by the last of its institutions to clear its part")


@dataclass(frozen=True)
class Network:
    parts: Sequence[AnyRow]
    is_in_doubt: bool
    """Whether a suspected account has been cleared by nobody, whatever the verdicts on its parts are."""
    was_cleared: bool
    """Whether the last verdict that the source was sent, by any of them, cleared it."""

    def obstacle_to_clearing(self, alert_id: str, *, is_asked: bool) -> NotSent | None:
        """If two clear their parts at once, the later verdict speaks for both."""
        if self.is_in_doubt or any(part.outcome != "not_suspicious" for part in self.parts):
            return _NEEDS_ALL
        return None if is_asked or max(self.parts, key=lambda part: part.decided).id == alert_id else _NEEDS_ALL


class Networks:
    """Those among some alerts of one connection."""

    def __init__(self, unit: Unit, connection: Connection, decided: Sequence[Stored[Alert]]) -> None:
        names = {
            held.record.source_id for held in decided if connection.settings.distribute and is_network(held.record)
        }
        self._found: dict[str, Network] = {}
        if not names:
            return
        parts, d = _parts(unit, connection, names), deliveries.c
        ids = {part.id: name for name, some in parts.items() for part in some}
        sent = select(d.record_id, d.data).where(among(d.record_id, ids), d.connection == connection.name)
        rows = unit.db.execute(sent.where(d.kind == "verdict", d.state == "delivered").order_by(d.finished_at))
        last_sent = {ids[row.record_id]: row.data["outcome"] for row in rows}
        mules = _with_confirmed_members(unit, connection, names)
        doubted = _with_ownerless_suspects(unit, connection, parts) | mules.keys()
        doubted |= _with_outdated_verdicts(unit, [part for some in parts.values() for part in some])
        for name in names:
            self._found[name] = Network(parts[name], name in doubted, last_sent.get(name) == "not_suspicious")
            _report_disagreement(unit, connection, name, parts[name], mules.get(name))

    def of(self, alert: Stored[Alert]) -> Network | None:
        return self._found.get(alert.record.source_id)


def ask_next_owner(unit: Unit, connection: Connection, job: Job, alert: Stored[Alert]) -> None:
    """All agree, but this part could not say so, as a victim's cannot. Another may."""
    asked = [*job.data.get("asked", ()), alert.id]
    parts = _parts(unit, connection, {alert.record.source_id})[alert.record.source_id]
    if part := next((part for part in parts if part.id not in asked and part.outcome == "not_suspicious"), None):
        where = {"institution": part.institution, "connection": connection.name, "kind": "verdict"}
        data = {"verdict_id": part.verdict_id, "outcome": part.outcome, "asked": asked}
        outbox.queue(unit, {**where, "record_type": "alert", "record_id": part.id, "data": data})


def _parts(unit: Unit, connection: Connection, names: set[str]) -> defaultdict[str, list[AnyRow]]:
    a = alerts.c
    decided = select(verdicts.c.seq).where(verdicts.c.id == a.verdict_id).scalar_subquery().label("decided")
    query = select(alerts, decided).order_by(a.institution)
    found = defaultdict(list)
    for row in unit.db.execute(query.where(among(a.id, copy_ids(unit, connection.name, names)))):
        found[row.source_id].append(row)
    return found


def _with_ownerless_suspects(unit: Unit, connection: Connection, parts: dict[str, list[AnyRow]]) -> set[str]:
    """The bank of such an account is not on this hub, so it cannot be asked."""
    ids = [record_id(connection.institution, connection.name, "alert", name) for name in parts]
    found = set()
    for row in unit.db.execute(select(unassigned).where(among(unassigned.c.id, ids))):
        whole = waiting_alert(unit, row)
        owned = {each["source_id"] for part in parts[whole.source_id] for each in part.data["network"]["accounts"]}
        if whole.network and suspects_in(whole.network) - owned:
            found.add(whole.source_id)
    return found


def _with_outdated_verdicts(unit: Unit, parts: Sequence[AnyRow]) -> set[str]:
    """A verdict is under review, or its part has a suspect whom it was not about."""
    given = verdicts_by_id(unit, {part.verdict_id for part in parts if part.verdict_id})
    case_ids = [each.row.record_id for each in given.values()]
    rows = unit.db.execute(select(cases.c.id, cases.c.reopened_at).where(among(cases.c.id, case_ids)))
    reopened = {row.id: row.reopened_at for row in rows}
    under_review = {key for key, each in given.items() if each.is_under_review(reopened.get(each.row.record_id))}
    outgrown = networks.review(unit, [part.id for part in parts])
    return {part.source_id for part in parts if part.verdict_id in under_review or part.id in outgrown}


def _with_confirmed_members(unit: Unit, connection: Connection, names: set[str]) -> dict[str, str]:
    """For each network one of whose own alerts stands as suspicious, the institution that says so."""
    a, key = alerts.c, record_keys.c
    served = [name for name in unit.config.institutions if connection.serves(name)]
    members = select(key.record_id).where(
        key.institution.in_(served), among_texts(key.key, [f"alert:{it}" for it in names])
    )
    query = select(a.institution, a.data).where(a.id.in_(members), a.source == connection.name, ~a.superseded)
    return {row.data["part_of"]: row.institution for row in unit.db.execute(query.where(a.outcome == "suspicious"))}


def _report_disagreement(
    unit: Unit, connection: Connection, name: str, parts: Sequence[AnyRow], has_mule: str | None
) -> None:
    said = {part.institution: part.outcome for part in parts if part.outcome}
    outcomes = {*said.values(), "suspicious" if has_mule else None}
    said |= {has_mule: "suspicious"} if has_mule else {}
    finding = Finding(
        kind="network_disagreement",
        key=record_id(connection.institution, connection.name, "alert", name),
        summary="One institution has found its part of a network suspicious, and another has cleared its own.",
        details={"alert": name, "verdicts": said},
        resolved=not {"suspicious", "not_suspicious"} <= outcomes,
    )
    findings.report(unit, connection.institution, connection.name, finding)
