"""Verdicts under an id that a screener has given to several hits, as one does that keeps a case for each list entry."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import timedelta

from sqlalchemy import exists, func, select

from hub.decisions.hits import meaning_of
from hub.runtime.unit import Unit
from hub.sdk import AlertVerdict
from hub.store.bulk import among_texts
from hub.store.statements import AnyRow
from hub.store.tables.records import alerts, links, verdicts
from hub.store.tables.screenings import screening_alerts

_WHOLE_SECONDS = timedelta(seconds=1)


def hits_known_as(unit: Unit, connection: str, names: Collection[str]) -> defaultdict[str, list[AnyRow]]:
    """The alerts that this connection's checks raised under these second ids, each with when it first decided them."""
    decided_at = select(func.min(verdicts.c.recorded_at)).filter_by(record_id=alerts.c.id, connection=connection)
    query = (
        select(links.c.external_id, alerts.c.id, alerts.c.institution, alerts.c.created_at)
        .add_columns(decided_at.scalar_subquery().label("decided_at"))
        .join(alerts, alerts.c.id == links.c.record_id)
        .where(among_texts(links.c.external_id, names), links.c.connection == connection)
        .where(alerts.c.connection == connection, exists().where(screening_alerts.c.alert_id == alerts.c.id))
    )
    found = defaultdict(list)
    for row in unit.db.execute(query) if names else ():
        found[row.external_id].append(row)
    return found


def spared_by(report: AlertVerdict, hits: Sequence[AnyRow]) -> set[str]:
    """A release clears no hit from after its date. With no date, it may be a repeat of the first under that id."""
    if len(hits) < 2 or meaning_of(report.verdict) != "release":
        return set()
    at = report.verdict.decided_at
    until = (
        at + _WHOLE_SECONDS * (not at.microsecond)
        if at
        else min(filter(None, (it.decided_at for it in hits)), default=None)
    )
    return {each.id for each in hits if until and each.created_at > until}
