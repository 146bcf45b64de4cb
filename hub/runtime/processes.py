"""Which processes are running, and under which configuration."""

import os
import socket
from datetime import timedelta

from sqlalchemy import delete, func, select
from sqlalchemy.dialects.postgresql import insert

from hub.runtime.unit import Unit
from hub.store.statements import AnyRow
from hub.store.tables.processes import processes

BEAT_SECONDS = 3
GONE_AFTER = timedelta(seconds=15)

_p = processes.c


def beat(unit: Unit, name: str) -> None:
    state = {"name": name, "configuration": unit.config.digest, "seen_at": func.now()}
    row = insert(processes).values(host=socket.gethostname(), pid=os.getpid(), **state)
    unit.db.execute(row.on_conflict_do_update(index_elements=["host", "pid"], set_=state))


def leave(unit: Unit) -> None:
    """Remove this process's row, and those of processes that were killed."""
    own = (_p.host == socket.gethostname()) & (_p.pid == os.getpid())
    unit.db.execute(delete(processes).where(own | (_p.seen_at < func.now() - GONE_AFTER)))


def running(unit: Unit) -> list[AnyRow]:
    alive = select(processes).where(_p.seen_at >= func.now() - GONE_AFTER)
    return list(unit.db.execute(alive.order_by(_p.host, _p.pid)))
