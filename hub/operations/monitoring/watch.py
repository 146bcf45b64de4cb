"""Findings about what does not happen: a silent source, a broken feed, stuck work, an undecided case."""

from collections.abc import Callable, Iterator
from functools import partial

from sqlalchemy import select

from hub import findings
from hub.operations.monitoring.backlog import Backlog, read_backlog
from hub.operations.monitoring.health import connection_rows, is_silent
from hub.operations.monitoring.tallies import read_sums
from hub.operations.queries.filters import is_overdue
from hub.routing import transact
from hub.routing.isolation import for_each_institution
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.sdk import Finding
from hub.store.bulk import lock_names
from hub.store.tables import flow
from hub.store.tables.deliveries import feeds
from hub.store.tables.records import cases

Sightings = Iterator[tuple[str | None, Finding]]
"""Each with its connection."""

_RAISED_AT_ONCE = 500
_FAILED_POLLS, _FAILING_SECONDS = 3, 60


def watch_connections(hub: Hub) -> None:
    _watch(hub, {"source_silent": _silent_sources, "feed_failing": _failing_feeds})
    _watch(hub, {"certificate_expiring": _expiries, "connection_removed": _abandoned_work})


def watch_deliveries(hub: Hub) -> None:
    _watch(hub, {"deliveries_stuck": _stuck_work})


def watch_cases(hub: Hub) -> None:
    _watch(hub, {"case_overdue": _overdue_cases})


def _watch(hub: Hub, lookouts: dict[str, Callable[[Unit, str], Sightings]]) -> None:
    for_each_institution(hub, "watch", lambda name: transact(hub, name, partial(_bring_in_step, name, lookouts)))


def _bring_in_step(institution: str, lookouts: dict[str, Callable[[Unit, str], Sightings]], unit: Unit) -> None:
    """One that an operator has resolved stays so, until its cause has ended and come back."""
    f = flow.findings.c
    lock_names(unit.db, [f"{institution} {kind}" for kind in lookouts])
    for kind, look in lookouts.items():
        standing = select(f.id, f.state, f.details).where(f.institution == institution, f.kind == kind)
        known = {row.id: row for row in unit.db.execute(standing.where(f.state.in_(["open", "resolved"])))}
        seen = {
            findings.finding_id(institution, connection, kind, finding.key): (connection, finding)
            for connection, finding in look(unit, institution)
        }
        changed = [key for key, row in known.items() if key in seen and row.details != seen[key][1].details]
        due = [key for key in seen if key not in known] + [key for key in changed if known[key].state == "open"]
        for hub_id in due[:_RAISED_AT_ONCE]:
            findings.report(unit, institution, *seen[hub_id])
        if ended := known.keys() - seen.keys():
            findings.resolve(unit, ended, withdrawn=True)


def _silent_sources(unit: Unit, institution: str) -> Sightings:
    watched = [
        each
        for each in unit.config.connections.values()
        if each.institution == institution and each.settings.silent_after_seconds
    ]
    if not watched:
        return
    states, last = connection_rows(unit, institution), read_sums(unit, institution).last_message
    for connection in watched:
        name = connection.name
        if name in states and is_silent(unit, connection, states[name], last.get(name)):
            summary = f"{name} has sent nothing for more than {connection.settings.silent_after_seconds:g} seconds."
            details = {"last_message_at": last[name].isoformat() if name in last else None}
            yield name, Finding(kind="source_silent", key=name, summary=summary, details=details)


def _failing_feeds(unit: Unit, institution: str) -> Sightings:
    failed = unit.db.execute(select(feeds).where(feeds.c.institution == institution, feeds.c.error.is_not(None))).all()
    states = connection_rows(unit, institution) if failed else {}
    for feed in failed:
        if connection := unit.config.connections.get(feed.connection):
            broken_for = unit.now - (feed.succeeded_at or states[feed.connection].created_at)
            if broken_for.total_seconds() > max(_FAILED_POLLS * connection.settings.poll_seconds, _FAILING_SECONDS):
                summary = f"The feed {feed.name} of {feed.connection} keeps failing, so nothing comes in through it."
                details = {"feed": feed.name, "error": feed.error}
                yield feed.connection, Finding(kind="feed_failing", key=feed.name, summary=summary, details=details)


def _expiries(unit: Unit, institution: str) -> Sightings:
    for name, connection in unit.config.connections.items():
        for expiry in connection.expiries if connection.institution == institution else ():
            if expiry.is_near:
                summary, details = f"For {name}, {expiry}.", {"expires_at": expiry.at.isoformat()}
                yield name, Finding(kind="certificate_expiring", key=str(expiry), summary=summary, details=details)


def _abandoned_work(unit: Unit, institution: str) -> Sightings:
    for name in connection_rows(unit, institution).keys() - unit.config.connections.keys():
        if read_backlog(unit, institution, name)[0] != Backlog():
            summary = f"{name} is no longer configured, and has unfinished deliveries: move or discard them."
            yield name, Finding(kind="connection_removed", key=name, summary=summary)


def _stuck_work(unit: Unit, institution: str) -> Sightings:
    for name, connection in unit.config.connections.items():
        if not connection.serves(institution):
            continue
        backlog, since = read_backlog(unit, institution, name)
        is_late = since is not None and (unit.now - since).total_seconds() > connection.settings.stuck_after_seconds
        waiting = backlog.pending + backlog.sending + backlog.gathering if is_late else 0
        counts = {"dead": backlog.dead, "uncertain": backlog.uncertain, "waiting": waiting}
        if said := [f"{count:,} {state}" for state, count in counts.items() if count]:
            summary = f"Deliveries to {name} need an operator: {', '.join(said)}."
            details = {**counts, "waiting_since": since.isoformat() if since and is_late else None}
            yield name, Finding(kind="deliveries_stuck", key=name, summary=summary, details=details)


def _overdue_cases(unit: Unit, institution: str) -> Sightings:
    summary = f"A case is open with no verdict after {unit.config.institutions[institution].case_due_days:g} days."
    overdue = select(cases.c.id, cases.c.connection).filter_by(institution=institution)
    for case_id, connection in unit.db.execute(overdue.where(is_overdue(unit, institution))).all():
        yield connection, Finding(kind="case_overdue", key=case_id, summary=summary, record_ids=(case_id,))
