"""Who may run an import. Each write is fenced by the lease, so a runner that was given up for dead counts nothing."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

from sqlalchemy import func, select, update

from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.store.database import DatabaseDown
from hub.store.ids import new_id
from hub.store.statements import AnyRow
from hub.store.tables.imports import imports


class LeaseLost(Exception):
    def __init__(self) -> None:
        super().__init__("the import stood still for so long that it was given up: run it again")


def take(unit: Unit, import_id: str) -> AnyRow:
    started = {"state": "running", "lease": new_id(), "starts": imports.c.starts + 1, **_extended(unit)}
    return unit.db.execute(update(imports).where(imports.c.id == import_id).values(started).returning(imports)).one()


def take_next(unit: Unit) -> AnyRow | None:
    """An import that nobody runs. An institution's uploads go one at a time, so the later file has the last word."""
    c, earlier = imports.c, imports.alias()
    waits = select(earlier.c.id).where(
        earlier.c.finished_at.is_(None),
        earlier.c.background,
        earlier.c.institution == c.institution,
        earlier.c.id < c.id,
    )
    is_free = c.lease_until.is_(None) | (c.lease_until < func.now())
    query = select(c.id).where(c.finished_at.is_(None), is_free, ~(c.background & waits.exists())).order_by(c.id)
    import_id = unit.db.scalar(query.limit(1).with_for_update(skip_locked=True))
    return take(unit, import_id) if import_id else None


def write(unit: Unit, job: AnyRow, values: Mapping[str, Any]) -> None:
    ours = (imports.c.id == job.id) & (imports.c.lease == job.lease)
    if not unit.db.execute(update(imports).where(ours).values({**_extended(unit), **values})).rowcount:
        raise LeaseLost


@contextmanager
def renewing(hub: Hub, job: AnyRow) -> Iterator[None]:
    """A format may read for minutes before it gives its first row."""
    ended = threading.Event()

    def renew() -> None:
        while not ended.wait(hub.config.hub.lease_seconds / 4):
            with suppress(LeaseLost, *DatabaseDown), hub.unit(job.institution) as unit:  # the runner finds out itself
                write(unit, job, {})

    thread = threading.Thread(target=renew, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _extended(unit: Unit) -> dict[str, Any]:
    return {"lease_until": func.clock_timestamp() + timedelta(seconds=unit.config.hub.lease_seconds)}
