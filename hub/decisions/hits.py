"""The alerts that bear on a screening, and what the verdicts on each mean for its payment or actor."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from hub.cases.verdict_history import RecordedVerdict, verdicts_by_id, verdicts_on
from hub.config import Config
from hub.config.policies import Decision
from hub.decisions.rows import ScreeningRow
from hub.domain import Alert, Verdict
from hub.runtime.unit import Unit
from hub.sdk import Screener
from hub.store.bulk import id_list, uuids
from hub.store.statements import AnyRow, Statement
from hub.store.tables.screenings import screening_alerts

_MATCH_KINDS = {"transaction": "transaction_screening", "actor": "customer_screening"}
# What a check raised on the record, and all that names the payment or is a list match of the actor.
_ALERTS = Statement(f"""
    WITH found AS (
        SELECT r.id AS record_id, raised.alert_id, d.id AS delivery_id, d.created_at AS asked_at
        FROM unnest({uuids("records")}) r(id),
            LATERAL (SELECT id, created_at FROM deliveries WHERE record_id = r.id AND kind = 'screening' OFFSET 0) d,
            LATERAL (SELECT alert_id FROM screening_alerts WHERE delivery_id = d.id OFFSET 0) raised
        UNION ALL SELECT target_id, record_id, NULL, NULL FROM record_links
        WHERE target_id = ANY({uuids("payments")}) AND role = 'named'
        UNION ALL SELECT target_id, record_id, NULL, NULL FROM record_links
        WHERE target_id = ANY({uuids("actors")}) AND role = 'subject'
    )
    SELECT found.*, a.kind, a.connection, a.routing, a.verdict_id, a.held_payment,
        json_array_length(a.data -> 'transactions') AS payments, a.data -> 'matches' IS NOT NULL AS has_matches,
        a.created_at, a.updated_at
    FROM found, LATERAL (SELECT * FROM alerts WHERE id = found.alert_id OFFSET 0) a ORDER BY a.seq
""")
_CASES = Statement(f"""
    SELECT c.id, c.reopened_at, ARRAY(
        SELECT l.target_id::text FROM case_alerts m, LATERAL (
            SELECT target_id FROM record_links WHERE record_id = m.alert_id AND role IN ('subject', 'named') OFFSET 0
        ) l WHERE m.case_id = c.id
        GROUP BY l.target_id HAVING count(*) = (SELECT count(*) FROM case_alerts WHERE case_id = c.id)
    ) AS named_by_all
    FROM cases c WHERE c.id = ANY({uuids("ids")})
""")
_THEN_AND_NOW = Statement("""
    SELECT (
        SELECT data FROM record_versions WHERE record_id = a.id AND created_at <= :at ORDER BY version DESC LIMIT 1
    ) AS earlier, data FROM alerts a WHERE id = :id
""")


@dataclass
class Hits:
    """Each alert's id with its meaning."""

    by_check: defaultdict[str, dict[str, Decision]] = field(default_factory=lambda: defaultdict(dict))
    """By the delivery that raised them."""
    others: dict[str, Decision] = field(default_factory=dict)
    """Those that came some other way, and hold or block it all the same."""
    unmarked: set[str] = field(default_factory=set)
    """Those that hold a payment, and that could so far share a case with other payments."""


def meaning_of(verdict: Verdict) -> Decision:
    """An analyst can find a payment suspicious and still let it go, so a stated action comes before the outcome."""
    meanings: dict[str, Decision] = {"not_suspicious": "release", "suspicious": "block"}
    return verdict.action or meanings.get(verdict.outcome, "hold")


def came_after(moment: datetime, decided_at: datetime, screening: ScreeningRow) -> bool:
    """Whether a verdict of this date was about an earlier state of the screening than that at `moment`.

    A date before a screening that has never changed only shows a clock that is behind, or a date without its time.
    """
    latest = decided_at + timedelta(seconds=0 if decided_at.microsecond else 1)
    return latest < moment and (screening.round > 1 or decided_at >= screening.created_at)


def note_alerts(unit: Unit, institution: str, delivery_id: str, record_id: str, alert_ids: Iterable[str]) -> None:
    check = {"institution": institution, "delivery_id": delivery_id, "record_id": record_id}
    for alert_id in set(alert_ids):
        unit.add(screening_alerts, {**check, "alert_id": alert_id})


def load_hits(unit: Unit, screenings: Sequence[ScreeningRow], checks: Mapping[str, Collection[str]]) -> dict[str, Hits]:
    """Both by screening. `checks` are its own deliveries."""
    ids = {kind: {it.record_id for it in screenings if it.record_type == kind} for kind in _MATCH_KINDS}
    wanted = {"payments": id_list(ids["transaction"]), "actors": id_list(ids["actor"])}
    rows = _ALERTS.run(unit.db, records=id_list(ids["transaction"] | ids["actor"]), **wanted)
    found = {each.id: Hits() for each in screenings}
    if not rows:
        return found
    verdicts, by_record = _Verdicts(unit, rows), defaultdict(list)
    for row in rows:
        by_record[row.record_id].append(row)
    for screening in screenings:
        hits, alerts = found[screening.id], by_record[screening.record_id]
        own = {row.alert_id for row in alerts if row.delivery_id in checks[screening.id]}
        for row in alerts:
            is_live = row.routing != "shadow"
            holds = is_live and (row.alert_id in own or _is_a_hit(unit.config, screening, row))
            if row.delivery_id in checks[screening.id]:
                hits.by_check[row.delivery_id][row.alert_id] = verdicts.meaning(screening, row)
            elif row.alert_id in own:
                continue
            elif holds:
                hits.others[row.alert_id] = verdicts.meaning(screening, row)
            elif (
                is_live
                and screening.record_type == "transaction"
                and row.payments == 1
                and verdicts.orders_a_block(row)
            ):
                hits.others[row.alert_id] = "block"
            if holds and screening.record_type == "transaction" and row.kind != _MATCH_KINDS["transaction"]:
                hits.unmarked.update(() if row.held_payment else [row.alert_id])
    return found


def _is_a_hit(config: Config, screening: ScreeningRow, alert: AnyRow) -> bool:
    """A list match from anywhere, or what one of the policy's vendors pushes about what it was asked."""
    is_about_it = (screening.record_type == "transaction") == bool(alert.payments)
    if alert.kind == _MATCH_KINDS[screening.record_type] or (alert.has_matches and is_about_it):
        return True
    connection = config.connections.get(alert.connection) if screening.record_type == "transaction" else None
    asked = {ask["service"] for ask in screening.asks if not ask["shadow"]}
    return connection is not None and any(
        isinstance(each, Screener) and f"{connection.name}.{each.name}" in asked and alert.kind in each.pushed_kinds
        for each in connection.offers.services.values()
    )


def _claims(version: Alert, row: AnyRow) -> set[object]:
    """A vendor fills in a match's list entry later, and that is no new match."""
    matches = {(each.list_name, None if row.connection else each.entry_id) for each in version.matches}
    return {*matches, *version.transactions, *(("actor", each.actor_id) for each in version.subjects if each.actor_id)}


class _Verdicts:
    def __init__(self, unit: Unit, alerts: Sequence[AnyRow]) -> None:
        self._unit, decided = unit, [each for each in alerts if each.verdict_id]
        self._standing = verdicts_by_id(unit, {each.verdict_id for each in decided})
        self._own = verdicts_on(unit, {each.alert_id for each in decided})
        case_ids = {each.row.record_id for each in self._standing.values() if each.row.record_type == "case"}
        self._cases = {row.id: row for row in _CASES.run(unit.db, ids=id_list(case_ids))} if case_ids else {}

    def orders_a_block(self, alert: AnyRow) -> bool:
        given = [*self._own[alert.alert_id], *filter(None, [self._standing.get(alert.verdict_id)])]
        return any(each.verdict.action == "block" for each in given)

    def meaning(self, screening: ScreeningRow, alert: AnyRow) -> Decision:
        """A block is final, so one that is heard of late counts as it would have in its turn."""
        own = [each for each in self._own[alert.alert_id] if not each.row.echo]
        if any(meaning_of(it.verdict) == "block" and it.row.recorded_at >= screening.created_at for it in own):
            return "block"
        standing = self._standing.get(alert.verdict_id)
        if standing and not self._speaks_for(standing, screening, alert):
            standing = max(own, key=lambda each: each.rank, default=None)
        if standing is None:
            return "hold"
        meaning = meaning_of(standing.verdict)
        if screening.record_type == "transaction" and alert.asked_at and standing.row.recorded_at < alert.asked_at:
            return "hold"  # the vendor has used the id of an alert on another payment again
        return "hold" if meaning == "release" and self._has_grown_since(standing, alert) else meaning

    def _has_grown_since(self, given: RecordedVerdict, alert: AnyRow) -> bool:
        """Nobody has judged a list entry, a payment or a customer that the alert gained after its verdict."""
        if alert.delivery_id or alert.updated_at <= given.row.recorded_at:
            return False
        versions = _THEN_AND_NOW.run(self._unit.db, id=alert.alert_id, at=given.row.recorded_at.isoformat())
        then, now = (_claims(Alert.model_validate(each), alert) if each else set() for each in versions[0])
        return bool(then and now - then)

    def _speaks_for(self, given: RecordedVerdict, screening: ScreeningRow, alert: AnyRow) -> bool:
        """A case's verdict does if the case is about this record alone, had the alert, and has not been reopened."""
        case = self._cases.get(given.row.record_id)
        if case is None or given.verdict.action == "block":
            return True
        if meaning_of(given.verdict) == "release" and came_after(alert.created_at, given.decided_at, screening):
            return False
        return screening.record_id in case.named_by_all and not given.is_under_review(case.reopened_at or ())
