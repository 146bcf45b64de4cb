"""A vendor that counts payments must get each one once, however many messages have shown it."""

from collections.abc import Mapping, Sequence

from sqlalchemy import select

from hub.routing.matching import Decision
from hub.runtime.unit import Change, Unit
from hub.sdk import Screener
from hub.store.bulk import among
from hub.store.tables.deliveries import deliveries

_WITHHELD = "matched, but this payment went there already under another id"


def send_once(unit: Unit, decided: Sequence[tuple[Change, Decision]], others: Mapping[str, Sequence[str]]) -> None:
    """Takes out of the decisions what another sighting has covered. Each may hold other names, so all are screened."""
    unit.flush()
    d, ids = deliveries.c, {each for own in others for each in (own, *others[own])}
    query = select(d.record_id, d.connection, d.service).where(among(d.record_id, ids), d.event_type.is_not(None))
    sent = {
        (row.record_id, row.connection)
        for row in unit.db.execute(query.where(d.state != "discarded"))
        if not _reads_names(unit, row.connection, row.service)
    }
    for change, decision in decided:
        own, kept = change.record_id, []
        if own not in others or not decision.sends:
            continue
        for route, target in decision.sends:
            name = target.connection.name
            if _reads_names(unit, name, target.service.name):
                kept.append((route, target))
            elif (own, name) in sent or not any((each, name) in sent for each in others[own]):
                kept.append((route, target))
                sent.add((own, name))
        for name in {route.name for route, _ in decision.sends} - {route.name for route, _ in kept}:
            decision.results[name] = _WITHHELD
        decision.sends = kept


def _reads_names(unit: Unit, connection: str, service: str) -> bool:
    known = unit.config.connections.get(connection)
    offered = known.offers.services.get(service) if known else None
    return isinstance(offered, Screener) and not offered.scores_only
