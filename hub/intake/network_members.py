"""A network alert and the alerts that are part of it. They come by several feeds, in any order."""

from collections.abc import Collection

from hub.config import Connection
from hub.domain import Alert
from hub.domain.identity import record_id
from hub.records.loading import ids_naming, load
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.bulk import lock_names


def network_of(alert: Alert) -> str | None:
    """The `source_id` of the network that it is, or is part of."""
    return alert.source_id if alert.kind == "mule_network" else alert.part_of


def wait_for_other_feeds(unit: Unit, connection: Connection) -> None:
    """Or else a network and its member could commit at once, and neither would see the other."""
    lock_names(unit.db, [f"networks {connection.name}"])
    unit.flush()


def stored_in(unit: Unit, connection: Connection, networks: Collection[str]) -> list[Stored[Alert]]:
    """These networks and their members, at each institution that the connection serves."""
    ids: set[str] = set()
    for institution in filter(connection.serves, unit.config.institutions if networks else ()):
        ids.update(record_id(institution, connection.name, "alert", name) for name in networks)
        ids.update(unit.db.scalars(ids_naming(institution, "alert", [f"alert:{name}" for name in networks])))
    found = load(unit, Alert, ids).values()
    return [held for held in found if held.source == connection.name and network_of(held.record) in networks]
