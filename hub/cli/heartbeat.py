"""A thread in each part that shows that the part is alive, and reloads its configuration on request."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import structlog

from hub.cli.reloading import Setup
from hub.operations.monitoring.config_drift import check_config_drift
from hub.routing import transact
from hub.runtime import processes
from hub.runtime.hub import Hub
from hub.runtime.startup import activate
from hub.runtime.unit import Unit
from hub.store.database import EVERY_INSTITUTION, DatabaseDown

log = structlog.get_logger()

_TICK_SECONDS = 0.2


@contextmanager
def heartbeat(hub: Hub, name: str, setup: Setup) -> Iterator[None]:
    with hub.unit(EVERY_INSTITUTION) as unit:
        activate(unit, hub.config)
        processes.leave(unit)
        processes.beat(unit, name)
    stopping = threading.Event()
    thread = threading.Thread(target=_attend, args=(hub, name, setup, stopping), name="presence", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
        with suppress(*DatabaseDown), hub.unit(EVERY_INSTITUTION) as unit:
            processes.leave(unit)


def _attend(hub: Hub, name: str, setup: Setup, stopping: threading.Event) -> None:
    beaten_at = time.monotonic()
    while not stopping.wait(_TICK_SECONDS):
        has_reloaded = setup.is_reload_due() and setup.reload(hub)
        if has_reloaded or time.monotonic() - beaten_at > processes.BEAT_SECONDS:
            beaten_at = time.monotonic()
            try:
                transact(hub, EVERY_INSTITUTION, partial(_beat, name))
            except DatabaseDown:
                log.warning("database_unreachable")
            except Exception:  # without this thread the part would seem dead, and be deaf to SIGHUP
                log.exception("heartbeat_failed")


def _beat(name: str, unit: Unit) -> None:
    processes.beat(unit, name)
    check_config_drift(unit)
