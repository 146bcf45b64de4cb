"""The schema as it stands. A change here needs a migration, and a test checks that the two agree."""

from hub.store.tables import (
    central,
    deliveries,
    figures,
    flow,
    imports,
    links,
    listing,
    processes,
    records,
    screenings,
    security,
    sessions,
)
from hub.store.tables.base import metadata

__all__ = [
    "central",
    "deliveries",
    "figures",
    "flow",
    "imports",
    "links",
    "listing",
    "metadata",
    "processes",
    "records",
    "screenings",
    "security",
    "sessions",
]
