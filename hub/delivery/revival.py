"""A delivery that stopped for want of something goes on when a record that it consulted arrives or changes.

It keeps the sum of their versions. That only ever grows, so an arrival is seen even if it came before the stop was
written.
"""

from typing import Any

from sqlalchemy import text

from hub.records.dossiers import Consulted
from hub.runtime.hub import Hub
from hub.store.database import EVERY_INSTITUTION
from hub.store.tables.records import RECORD_TABLES

_BY_NUMBER = """ARRAY(
    SELECT record_id FROM record_keys
    WHERE institution = d.institution AND key = ANY(d.awaits_numbers) AND record_type = 'account'
)"""
_VERSIONS = " + ".join(
    f"""(SELECT coalesce(sum(version), 0) FROM {table.name}
         WHERE id = ANY(d.awaits{f" || {_BY_NUMBER}" if name == "account" else ""}))"""
    for name, table in RECORD_TABLES.items()
)
_REVIVE = text(f"""
    UPDATE deliveries d SET awaits = NULL, attempts = 0, due_at = now(),
        state = CASE WHEN batch_id IS NULL THEN 'pending' ELSE 'gathering' END, batch_id = NULL
    WHERE awaits IS NOT NULL AND state = 'dead' AND {_VERSIONS} > coalesce(awaits_beyond, 0) RETURNING connection
""")


def awaiting(consulted: Consulted | None) -> dict[str, Any]:
    """The columns of a dead delivery."""
    if consulted is None or not (consulted.versions or consulted.numbers):
        return {"awaits": None, "awaits_numbers": None, "awaits_beyond": None}
    beyond = sum(consulted.versions.values())
    return {"awaits": sorted(consulted.versions), "awaits_numbers": sorted(consulted.numbers), "awaits_beyond": beyond}


def revive_awaiting(hub: Hub) -> None:
    with hub.unit(EVERY_INSTITUTION) as unit:
        unit.to_wake.update(unit.db.execute(_REVIVE).scalars())
