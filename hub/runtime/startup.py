"""Making a configuration known to Postgres, and putting it in force."""

import structlog
from sqlalchemy import delete, select, text, tuple_
from sqlalchemy.dialects.postgresql import insert

from hub.config import Config
from hub.config.mistakes import mistakes_of
from hub.runtime.unit import Unit
from hub.store.bulk import lock_names
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import connections, feeds
from hub.store.tables.processes import activations
from hub.store.tables.security import audit, configurations

log = structlog.get_logger()

# The event feed follows transaction ids, and a restored dump brings those of another server. Where they lie in this
# server's future, the feed would hide those events and then pass over new ones.
_IS_RESTORED = text("""
    SELECT xid >= pg_snapshot_xmax(pg_current_snapshot()) FROM events
    WHERE institution = :institution ORDER BY xid DESC LIMIT 1
""")
_PUT_FIRST = text("UPDATE events SET xid = '1'")  # every institution's, since all came from that dump


def register(unit: Unit, config: Config) -> None:
    """For any command, since its events name the configuration. It changes nothing that a running process uses."""
    lock_names(unit.db, ["configuration"])
    for institution in config.institutions:
        if unit.db.scalar(_IS_RESTORED, {"institution": institution}):
            unit.db.execute(_PUT_FIRST)
    unit.db.execute(insert(configurations).values(digest=config.digest, text=config.text).on_conflict_do_nothing())
    for name, connection in config.connections.items():
        unit.db.execute(
            insert(connections).values(name=name, institution=connection.institution).on_conflict_do_nothing()
        )


def activate(unit: Unit, config: Config) -> None:
    """For a process that stays up and works under this configuration."""
    register(unit, config)
    if mistakes := list(mistakes_of(config)):
        log.warning("configuration_has_mistakes", problems=mistakes)
    polled = []
    for name, connection in config.connections.items():
        owner = {"institution": connection.institution}
        unit.db.execute(connections.update().where(connections.c.name == name).values(owner))
        for feed in connection.offers.feeds:
            known = insert(feeds).values(connection=name, name=feed, **owner)
            unit.db.execute(known.on_conflict_do_update(index_elements=["connection", "name"], set_=owner))
            polled.append((name, feed))
    unit.db.execute(delete(feeds).where(tuple_(feeds.c.connection, feeds.c.name).not_in(polled)))  # marks are kept
    before = in_force(unit)
    if before is None or before.digest != config.digest:
        unit.db.execute(insert(activations).values(configuration=config.digest))
        entry = {"actor": "hub", "action": "configuration.loaded", "target": config.digest}
        for institution in config.institutions:
            unit.add(audit, {**entry, "institution": institution, "details": {"replaces": before and before.digest}})


def in_force(unit: Unit) -> AnyRow | None:
    """The `digest` and `text` of the configuration that a process took up last, and the time `at` which it did."""
    latest = select(configurations.c.digest, configurations.c.text, activations.c.at)
    latest = latest.join(activations, activations.c.configuration == configurations.c.digest)
    return unit.db.execute(latest.order_by(activations.c.seq.desc()).limit(1)).first()
