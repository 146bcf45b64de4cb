"""Keeping the running sums from which the supervisor is answered, so that no answer reads the history.

Triggers note each change, and this adds those to the sums: every few seconds, and before each answer.
"""

from collections.abc import Iterator

from hub.cases.states import AWAITING_VERDICT
from hub.domain.jsontext import dump_json
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.bulk import id_list, lock_names, uuids
from hub.store.database import EVERY_INSTITUTION
from hub.store.statements import Statement

_DAY = 86_400
SPANS = (60, 3600, _DAY, 16 * _DAY, 256 * _DAY, 65_536 * _DAY)
"""An alert counts in one period of each of these lengths, in seconds. The last stands for all time."""

_AT_A_TIME = 5000
_ALIKE = "institution, source, typology, outcome, wait"


def _taken(table: str) -> str:
    return f"""taken AS (
        DELETE FROM {table} WHERE ctid = ANY(ARRAY(SELECT ctid FROM {table} LIMIT {_AT_A_TIME})) RETURNING *
    )"""


_ADD_ALERTS = Statement(f"""
    WITH {_taken("alert_sum_changes")}, added AS (
        INSERT INTO alert_sums AS s
        SELECT span, starts - starts % span, {_ALIKE}, sum(alerts), sum(waited_ms)
        FROM taken, unnest(ARRAY{list(SPANS)}) span GROUP BY 1, 2, {_ALIKE}
        ON CONFLICT ON CONSTRAINT alert_sums_pkey
        DO UPDATE SET alerts = s.alerts + excluded.alerts, waited_ms = s.waited_ms + excluded.waited_ms
        RETURNING ctid, alerts = 0 AND waited_ms = 0 AS is_empty
    )
    SELECT (SELECT count(*) FROM taken), ARRAY(SELECT ctid::text FROM added WHERE is_empty) AS emptied
""")
_DROP_EMPTY = Statement("""
    DELETE FROM alert_sums WHERE ctid = ANY(ARRAY(SELECT json_array_elements_text(CAST(:places AS json))::tid))
""")
_ADD_FLAGS = Statement(f"""
    WITH {_taken("account_sum_changes")}, net AS (
        SELECT account, institution, number, alert_at, sum(alerts) AS alerts,
            coalesce(sum(alerts) FILTER (WHERE outcome = 'suspicious'), 0) AS suspicious,
            coalesce(sum(alerts) FILTER (WHERE outcome = 'not_suspicious'), 0) AS not_suspicious
        FROM taken GROUP BY 1, 2, 3, 4
    ), added AS (
        INSERT INTO account_sums AS s
        SELECT account, institution, min(number), sum(alerts), sum(suspicious), sum(not_suspicious),
            max(alert_at) FILTER (WHERE alerts > 0)
        FROM net GROUP BY 1, 2
        ON CONFLICT (account, institution) DO UPDATE SET alerts = s.alerts + excluded.alerts,
            suspicious = s.suspicious + excluded.suspicious,
            not_suspicious = s.not_suspicious + excluded.not_suspicious,
            last_alert_at = greatest(s.last_alert_at, excluded.last_alert_at)
    )
    SELECT (SELECT count(*) FROM taken), ARRAY(SELECT DISTINCT account::text FROM net WHERE alerts <> 0) AS recounted,
        ARRAY(SELECT DISTINCT account::text FROM net WHERE alerts < 0) AS lessened
""")
_FIND_LAST = Statement(f"""
    UPDATE account_sums s SET last_alert_at = (
        SELECT max(a.created_at) FROM account_flags f, LATERAL (SELECT * FROM alerts WHERE id = f.alert_id OFFSET 0) a
        WHERE f.account = s.account AND f.institution = s.institution AND a.routing <> 'shadow' AND NOT a.superseded
    ) WHERE account = ANY({uuids("ids")})
""")
_MARK_SHARED = Statement(f"""
    UPDATE account_sums s SET is_shared = NOT is_shared WHERE account = ANY({uuids("ids")}) AND is_shared <> (
        alerts > 0 AND (SELECT count(*) FROM account_sums WHERE account = s.account AND alerts > 0) > 1
    )
""")
_TAKE_CASES = Statement(f"""
    WITH {_taken("open_case_changes")},
    forgotten AS (DELETE FROM open_cases WHERE id = ANY(ARRAY(SELECT id FROM taken)))
    SELECT id FROM taken
""")
# One that was handed to a case manager counts only there.
_ADD_CASES = Statement(f"""
    INSERT INTO open_cases SELECT id, institution, created_at, coalesce((
        SELECT string_agg(DISTINCT a.source || ':' || coalesce(a.typology, ''), ' ')
        FROM case_alerts m, LATERAL (SELECT * FROM alerts WHERE id = m.alert_id OFFSET 0) a WHERE m.case_id = c.id
    ), source || ':')
    FROM (SELECT * FROM cases WHERE id = ANY({uuids("ids")}) OFFSET 0) c
    WHERE state IN {tuple(AWAITING_VERDICT)} AND (
        connection IS NOT NULL OR NOT EXISTS (SELECT FROM cases WHERE follows = c.id AND subject_source IS NOT NULL)
    )
""")


def catch_up(hub: Hub) -> None:
    is_more = True
    while is_more:
        with hub.unit(EVERY_INSTITUTION) as unit:
            lock_names(unit.db, ["the supervisor's sums"])
            is_more = _AT_A_TIME in (_add_alerts(unit), _add_flags(unit), _add_cases(unit))


def periods(since: int, until: int) -> Iterator[tuple[int, int, int]]:
    """The fewest that cover these whole minutes. Each is a span, and the range in which such periods start."""
    for span, longer in zip(SPANS, (*SPANS[1:], 0), strict=True):
        first, last = (since + -since % longer, until - until % longer) if longer else (0, 0)
        if first >= last:
            yield span, since, until
            return
        yield from ((span, since, first), (span, last, until))
        since, until = first, last


def _add_alerts(unit: Unit) -> int:
    [(count, emptied)] = _ADD_ALERTS.run(unit.db)
    if emptied:
        _DROP_EMPTY.run(unit.db, places=dump_json(emptied))
    return int(count)


def _add_flags(unit: Unit) -> int:
    [(count, recounted, lessened)] = _ADD_FLAGS.run(unit.db)
    for statement, ids in ((_FIND_LAST, lessened), (_MARK_SHARED, recounted)):
        if ids:
            statement.run(unit.db, ids=id_list(ids))
    return int(count)


def _add_cases(unit: Unit) -> int:
    if ids := [row.id for row in _TAKE_CASES.run(unit.db)]:
        _ADD_CASES.run(unit.db, ids=id_list(set(ids)))
    return len(ids)
