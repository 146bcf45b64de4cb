"""The background work on links: building them all, and the second look that two transactions at once need.

An alert and the account that it names can commit at the same moment, each without seeing the other. Locks against that
would make payments wait for alerts. So once both have ended, the account's event leads here to the alert's links.
"""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from sqlalchemy import select, text, update
from sqlalchemy.dialects.postgresql import insert

from hub.cases import corrections, upgrading
from hub.config import Config
from hub.domain.identity import HUB_SOURCE, derived_id
from hub.records import flags, links
from hub.routing.isolation import for_each, in_one_transaction
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.bulk import lock_names
from hub.store.database import EVERY_INSTITUTION, horizon
from hub.store.tables.links import link_progress
from hub.store.tables.records import alerts, cases

_progress = link_progress.c
_NEXT_STAGE = {"link_alerts": "check_cases", "check_cases": None, "relink_alerts": "relink_cases", "relink_cases": None}
_UPGRADE = ("link_alerts", "check_cases")
_LONGEST_WAIT_SECONDS = 30

_SINCE = """
    FROM events e WHERE e.institution = :institution
      AND e.xid >= CAST(CAST(:since AS text) AS xid8) AND e.xid < CAST(CAST(:until AS text) AS xid8)"""
_ANY_EVENT = text(f"SELECT {_SINCE} LIMIT 1")
# A link that was made long before the event was there for the event's own transaction to find.
_RECENT_WATCHERS = text(f"""
    SELECT DISTINCT l.record_id FROM (
        SELECT e.record_id, e.created_at {_SINCE} AND e.record_type IN ('actor', 'account', 'transaction')
    ) changed, LATERAL (
        SELECT record_id FROM record_links
        WHERE target_id = changed.record_id AND linked_at > changed.created_at - interval '15 minutes' OFFSET 0
    ) l
""")
_NUMBERS = text(f"""
    SELECT a.data ->> 'account_number', a.data -> 'other_numbers' FROM (
        SELECT DISTINCT e.record_id {_SINCE} AND e.record_type = 'account'
    ) changed, LATERAL (SELECT data FROM accounts WHERE id = changed.record_id OFFSET 0) a
""")
_RECENT_BY_NUMBER = text("""
    SELECT DISTINCT record_id FROM record_links
    WHERE target_id = ANY(CAST(:ids AS uuid[])) AND linked_at > (
        SELECT e.created_at - interval '15 minutes' FROM events e WHERE e.institution = :institution
          AND e.xid >= CAST(CAST(:since AS text) AS xid8) ORDER BY e.xid LIMIT 1
    )
""")


def finish_upgrade(hub: Hub) -> None:
    """Before a process does anything else. It is quick once the data of an earlier version has its links."""
    with hub.unit(EVERY_INSTITUTION) as unit:
        _register(unit)
        due = unit.db.scalars(select(_progress.institution).where(_progress.stage.in_(_UPGRADE))).all()
    for institution in sorted(hub.config.institutions.keys() & due):
        _build(hub, institution, _UPGRADE)


def rebuild_links(hub: Hub) -> None:
    """Which account a number means rests on the configured bank codes, so a change of those resolves all anew."""
    with hub.unit(EVERY_INSTITUTION) as unit:
        _register(unit)
        digest, outdated = _banks(unit.config), _progress.institution.in_(unit.config.institutions)
        restart = update(link_progress).where(outdated, _progress.banks != digest, _progress.stage.is_(None))
        unit.db.execute(restart.values(banks=digest, stage="relink_alerts", done_up_to=0))
        due = set(unit.db.scalars(select(_progress.institution).where(_progress.stage.is_not(None))))
    names = sorted(hub.config.institutions.keys() & due)
    for_each(hub, "rebuild_links", zip(names, names, strict=True), lambda name: _build(hub, name, tuple(_NEXT_STAGE)))


def look_again(hub: Hub) -> None:
    with hub.unit(EVERY_INSTITUTION) as unit:
        until, unused = horizon(unit.db)
        marks = unit.db.execute(select(_progress.institution, _progress.checked_xid)).all()
        # A restored dump brings the transaction ids of another server.
        windows = {
            name: {"institution": name, "since": since if since <= unused else 0, "until": until}
            for name, since in marks
        }
        due = {
            name: window for name, window in windows.items() if unit.db.execute(_ANY_EVENT, window).first() is not None
        }
    if due and _all_ended_before(hub, unused):
        known = ((name, window) for name, window in due.items() if name in hub.config.institutions)
        for_each(hub, "relink", known, partial(_look_at, hub))


def _all_ended_before(hub: Hub, xid: int) -> bool:
    give_up_at = time.monotonic() + _LONGEST_WAIT_SECONDS
    while time.monotonic() < give_up_at:
        with hub.unit(EVERY_INSTITUTION) as unit:
            if horizon(unit.db)[0] >= xid:
                return True
        time.sleep(0.1)
    return False


def _look_at(hub: Hub, window: dict[str, Any]) -> None:
    institution = window["institution"]
    with hub.unit(institution) as unit:
        ids = set(unit.db.scalars(_RECENT_WATCHERS, window))
        numbers = {
            each for first, others in unit.db.execute(_NUMBERS, window) for each in (first, *(others or ())) if each
        }
        if numbers:
            ids.update(
                unit.db.scalars(_RECENT_BY_NUMBER, {**window, "ids": list(links.number_ids(institution, numbers))})
            )
    in_order = sorted(ids)
    for start in range(0, len(in_order), links.AT_A_TIME):
        in_one_transaction(
            hub, "relink", institution, in_order[start : start + links.AT_A_TIME], partial(_relink, institution)
        )
    with hub.unit(institution) as unit:
        unit.db.execute(update(link_progress).filter_by(institution=institution).values(checked_xid=window["until"]))


def _relink(institution: str, unit: Unit, ids: Sequence[str]) -> None:
    corrections.follow(unit, links.relink(unit, institution, ids))


def _register(unit: Unit) -> None:
    known = set(unit.db.scalars(select(_progress.institution).where(_progress.banks.is_not(None))))
    for institution in sorted(unit.config.institutions.keys() - known):
        new = insert(link_progress).values(institution=institution, banks=_banks(unit.config), checked_xid=0)
        unit.db.execute(new.on_conflict_do_update(index_elements=["institution"], set_={"banks": new.excluded.banks}))


def _banks(config: Config) -> str:
    """Flags rest on the other institutions' codes too."""
    codes = [
        f"{name} {each.bics} {each.bank_codes}"
        for name, each in config.institutions.items()
        if each.bics or each.bank_codes
    ]
    return derived_id(*sorted(codes), str(flags.are_kept(config)))


def _build(hub: Hub, institution: str, stages: Sequence[str]) -> None:
    """A stretch at a time, so that it goes on where it stopped. It does no harm if two processes do the same."""
    mine = update(link_progress).filter_by(institution=institution)
    while True:
        with hub.unit(institution) as unit:
            stage, done = unit.db.execute(
                select(_progress.stage, _progress.done_up_to).filter_by(institution=institution)
            ).one()
            if stage not in stages:
                return
            table = alerts if stage.endswith("alerts") else cases
            query = select(table.c.id, table.c.seq).filter_by(institution=institution).where(table.c.seq > done)
            if stage == "relink_cases":
                query = query.where((cases.c.source != HUB_SOURCE) | cases.c.subject_source.is_not(None))
            rows = unit.db.execute(query.order_by(table.c.seq).limit(links.AT_A_TIME)).all()
        in_one_transaction(
            hub, "build_links", institution, [row.id for row in rows], partial(_step, stage, institution)
        )
        further = {"done_up_to": rows[-1].seq} if rows else {"stage": _NEXT_STAGE[stage], "done_up_to": 0}
        with hub.unit(institution) as unit:
            unit.db.execute(mine.filter_by(stage=stage, done_up_to=done).values(further))


def _step(stage: str, institution: str, unit: Unit, ids: Sequence[str]) -> None:
    lock_names(unit.db, [f"links of {institution}"])
    if stage == "link_alerts":
        links.relink(unit, institution, ids)
    elif stage == "check_cases":
        upgrading.check_cases(unit, institution, ids)
    else:
        _relink(institution, unit, ids)
