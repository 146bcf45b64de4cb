"""Screening a record anew once it is no longer what was screened. The hits on what it said before still hold it."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, cast

from hub import outbox
from hub.config import Policy
from hub.decisions.answers import only_legs
from hub.decisions.content import Content, content_of, digest_of, watch_references
from hub.decisions.rows import ScreeningRow, lock_all, lock_for_records
from hub.domain import Account, Record, Transaction
from hub.domain.identity import RECORD_CLASSES
from hub.records.dossiers import Dossiers
from hub.records.links import number_ids
from hub.records.loading import load, load_versions
from hub.records.resolver import Resolver
from hub.runtime.unit import Change, Unit
from hub.sdk import Screener, Stored
from hub.store.bulk import id_list, update_all, uuids
from hub.store.statements import Statement
from hub.store.tables.screenings import screenings

_RENEWED = ("id", "version", "content", "names", "round", "asks", "ruling", "cleared", "expires_at")
# A payment that was released long ago has left, whatever its customer is called today.
_WATCHING = Statement(f"""
    SELECT DISTINCT s.id
    FROM screening_watches w, LATERAL (SELECT * FROM screenings WHERE id = w.screening_id OFFSET 0) s
    WHERE w.target_id = ANY({uuids("ids")})
      AND (coalesce(s.decision, 'hold') = 'hold' OR (s.decision = 'release' AND s.decided_at > now() - interval '1d'))
""")


def asks_of(policy: Policy, delivery_ids: Mapping[str, str]) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "service": target.name,
            "delivery_id": delivery_ids[name],
            "shadow": target.shadow,
            "if_missing": policy.settings.if_missing.get(name, "hold"),
        }
        for name, target in policy.targets.items()
    ]


def expiry(policy: Policy, asked_at: datetime) -> datetime | None:
    return asked_at + timedelta(days=policy.settings.valid_days) if policy.settings.screens == "actor" else None


def follow_changes(unit: Unit, changes: Sequence[Change]) -> None:
    """By whichever way they came in."""
    updated = {it.record_id: it.record for it in changes if it.type in ("transaction.updated", "actor.updated")}
    by_record = defaultdict(list)
    for row in lock_for_records(unit, updated):
        by_record[row.record_id].append(row)
    doubted = {}
    for record_id, rows in by_record.items():
        digest = digest_of(cast(Record, updated[record_id]))
        if all(row.content != digest for row in rows):  # an actor has a screening for each content that was asked about
            latest = max(rows, key=lambda row: row.created_at)
            doubted[latest.id] = latest
    named = [it.record_id for it in changes if it.record_type in ("actor", "account") and it.record]
    for change in changes:
        if isinstance(change.record, Account):
            named += number_ids(change.origin.institution, change.record.numbers)
    if named and unit.config.policies:
        unit.flush()
        if watching := [row.id for row in _WATCHING.run(unit.db, ids=id_list(named))]:
            doubted |= lock_all(unit, watching)
    renew(unit, doubted.values())


def renew(unit: Unit, rows: Collection[ScreeningRow]) -> dict[str, ScreeningRow]:
    """Of these locked screenings, those whose content has changed ask again. Returns those as they now are."""
    renewed = {}
    for institution, kind in sorted({(row.institution, row.record_type) for row in rows}):
        own = [
            row for row in rows if (row.institution, row.record_type) == (institution, kind) and row.decision != "block"
        ]
        unit.flush()
        records = load(unit, RECORD_CLASSES[kind], {row.record_id for row in own})
        resolver = Resolver(unit, institution, list(records.values()))
        for row in own:
            if held := records.get(row.record_id):
                now, before = content_of(resolver, held), _as_screened(unit, row)
                watch_references(unit, resolver, row.id, held)
                unscored = _unscored_legs(unit, resolver, row, held) if now.content == before else {}
                if now.content != before or row.names not in (None, now.names) or unscored:
                    renewed[row.id] = _ask_again(unit, row, held, now, unscored, is_edited=now.content != before)
    update_all(unit.db, screenings, [{name: getattr(row, name) for name in _RENEWED} for row in renewed.values()])
    unit.to_review.update(row.record_id for row in renewed.values())
    return renewed


def withdraw_outdated(unit: Unit, rows: Sequence[ScreeningRow]) -> None:
    """A check of an earlier content that has died would hold back the one that replaces it."""
    earlier = [each for row in rows if row.round > 1 for ask in row.asks for each in ask.get("earlier", ())]
    outbox.withdraw_dead(unit, earlier, "the record has changed, and is screened anew")


def _as_screened(unit: Unit, row: ScreeningRow) -> int:
    if row.content is not None:
        return row.content
    versions = load_versions(unit, [(row.record_type, row.record_id, row.version)])
    return digest_of(versions[row.record_id, row.version].record)


def _unscored_legs(unit: Unit, resolver: Resolver, row: ScreeningRow, held: Stored[Record]) -> dict[str, str]:
    """By scorer, the direction of a leg that a late account has added to the payment."""
    if not isinstance(held.record, Transaction) or held.record.direction or not (scored := only_legs(unit, row)):
        return {}
    dossiers = Dossiers(unit, resolver, [held])
    legs = dossiers.dossier([held]).legs(cast(Transaction, dossiers.record(held).record))
    return {service: leg.direction for service, only in scored.items() for leg in legs if leg.direction != only}


def _ask_again(
    unit: Unit, row: ScreeningRow, held: Stored[Record], now: Content, unscored: Mapping[str, str], *, is_edited: bool
) -> ScreeningRow:
    """Where only a reference leads elsewhere, a scorer's answer stands, and a check that never went can still go."""
    has_same_names = row.names == now.names
    cleared = [each for each in row.cleared or () if each[0] == "alert"]
    row = replace(row, version=held.version, **now._asdict(), round=row.round + 1, ruling=None, cleared=cleared)
    policy = unit.config.policies.get(row.policy)
    if policy is None or policy.settings.screens != row.record_type:
        return row  # its ruling will be a fault, which holds it
    before = {ask["service"]: ask for ask in row.asks}
    revived = () if is_edited else outbox.retry_dead(unit, [ask["delivery_id"] for ask in row.asks], only_unsent=True)
    kept = {
        name: ask
        for name, target in policy.targets.items()
        if (ask := before.get(target.name))
        and not (is_edited or target.name in unscored)
        and (has_same_names or ask["delivery_id"] in revived or cast(Screener, target.service).scores_only)
    }
    about = {"institution": row.institution, "record_type": row.record_type, "record_id": row.record_id}
    what = {"kind": "screening", "event_type": f"{row.record_type}.created", "version": held.version}
    ids = {}
    for name, target in policy.targets.items():
        where = {"connection": target.connection.name, "service": target.service.name, "shadow": target.shadow}
        data = {"round": row.round, "leg": unscored.get(target.name)}
        check = {**about, **what, **where, "data": data, "message_id": row.message_id}
        ids[name] = kept[name]["delivery_id"] if name in kept else outbox.queue(unit, check)
    asks = asks_of(policy, ids)
    for ask in asks:
        earlier = before.get(ask["service"])
        tried = [*earlier.get("earlier", ()), earlier["delivery_id"]] if earlier else []
        ask["earlier"] = [each for each in tried if each != ask["delivery_id"]]
        ask["is_edited"] = is_edited or any(each.get("is_edited") for each in row.asks)
        if ask["service"] in unscored:
            ask["first_leg"] = tried[-1]
        elif "first_leg" in kept.get(ask["name"], ()):
            ask["first_leg"] = kept[ask["name"]]["first_leg"]
    return replace(row, asks=asks, expires_at=expiry(policy, unit.now))
