"""A poll that lags behind the vendor's pushes still shows a verdict that the last push has replaced."""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import select

from hub.cases.verdict_history import RecordedVerdict, latest, verdicts_on
from hub.config import Connection
from hub.runtime.unit import Unit
from hub.sdk import AlertVerdict
from hub.store.bulk import among
from hub.store.tables.flow import messages


def without_lagging(
    unit: Unit, connection: Connection, said: Sequence[tuple[str, AlertVerdict]]
) -> list[tuple[str, AlertVerdict]]:
    """Each verdict comes with the hub id of its alert."""
    history = verdicts_on(unit, {alert_id for alert_id, report in said if report.may_lag_seconds})
    own = {key: [each for each in some if each.row.connection == connection.name] for key, some in history.items()}
    message_ids = {each.row.message_id for some in own.values() if len(some) > 1 for each in some} - {None}
    if not message_ids:
        return list(said)
    channels = [name for name, each in connection.offers.channels.items() if each.pushed]
    query = select(messages.c.id).where(among(messages.c.id, message_ids), messages.c.channel.in_(channels))
    pushes = set(unit.db.scalars(query))
    return [(alert_id, report) for alert_id, report in said if not _lags(report, own.get(alert_id, ()), pushes)]


def _lags(report: AlertVerdict, earlier: Sequence[RecordedVerdict], pushes: set[str]) -> bool:
    last = latest(earlier)
    if not (report.may_lag_seconds and report.observed_at and last and last.row.message_id in pushes):
        return False
    if report.observed_at - last.decided_at >= timedelta(seconds=report.may_lag_seconds):
        return False
    # A poll that has shown a word is past all that came before it.
    polled = latest(each for each in earlier if each.row.message_id not in pushes)
    return any(
        each.verdict.outcome == report.verdict.outcome != last.verdict.outcome
        for each in earlier
        if polled is None or each.rank >= polled.rank
    )
