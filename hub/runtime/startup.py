"""Making a configuration known to Postgres before a process works under it."""

from sqlalchemy import delete, tuple_
from sqlalchemy.dialects.postgresql import insert

from hub.config import Config
from hub.runtime.unit import Unit
from hub.store.bulk import lock_names
from hub.store.tables.deliveries import connections, feeds
from hub.store.tables.security import audit, configurations


def register(unit: Unit, config: Config) -> None:
    db = unit.db
    lock_names(db, ["configuration"])
    stored = insert(configurations).values(digest=config.digest, text=config.text).on_conflict_do_nothing()
    if db.execute(stored.returning(configurations.c.digest)).first():
        for institution in config.institutions:
            row = {
                "institution": institution,
                "actor": "hub",
                "action": "configuration.loaded",
                "target": config.digest,
            }
            unit.add(audit, row)
    polled = []
    for name, connection in config.connections.items():
        owner = {"institution": connection.institution}
        known = insert(connections).values(name=name, **owner)
        db.execute(known.on_conflict_do_update(index_elements=["name"], set_=owner))
        for feed in connection.offers.feeds:
            db.execute(insert(feeds).values(connection=name, name=feed, **owner).on_conflict_do_nothing())
            polled.append((name, feed))
    db.execute(delete(feeds).where(tuple_(feeds.c.connection, feeds.c.name).not_in(polled)))  # marks are in `memory`
