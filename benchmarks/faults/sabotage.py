"""Breaking a guarantee on purpose, from outside the hub, to show that the judge notices."""

import psycopg

from benchmarks.faults.caller import Caller
from benchmarks.faults.cluster import Cluster


def repeat_blindly(cluster: Cluster, hub: Caller) -> None:
    """An operator who says of each uncertain call, without looking, that it did not happen."""
    for delivery in hub.deliveries("uncertain"):
        hub.post(f"/v1/deliveries/{delivery['id']}/settle", {"happened": False}, accept=409)


def lose_deliveries(cluster: Cluster, hub: Caller) -> None:
    """A queue that forgets what is waiting for the webhook."""
    try:
        with psycopg.connect(cluster.hub.embedded.database_url) as db:
            db.execute("DELETE FROM deliveries WHERE state = 'pending' AND connection = 'webhook'")
    except psycopg.OperationalError:
        return  # a fault has Postgres down


SABOTAGES = {"repeat": repeat_blindly, "lose": lose_deliveries}
