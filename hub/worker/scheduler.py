"""Wakes workers for what has come due, and does the housekeeping. Several may run: each chore takes its own locks."""

import signal
import threading
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec

import structlog

from hub.delivery.batches import form_batches
from hub.delivery.dispatcher import find_due
from hub.delivery.mending import revive_awaiting
from hub.intake.unparking import retry_parked
from hub.runtime.hub import Hub
from hub.store.database import DatabaseDown
from hub.worker.broker import Waker

log = structlog.get_logger()

_TICK_SECONDS = 0.25

CHORES: list[tuple[Callable[[Hub], object], float]] = [
    (form_batches, 0.5),
    (retry_parked, 0.5),
    (revive_awaiting, 2),
]
"""Each with the seconds between its runs."""
for _package in ("imports", "screening", "supervision", "operations", "audit", "access", "retention"):
    if find_spec(f"hub.{_package}") and find_spec(f"hub.{_package}.chores"):
        CHORES += import_module(f"hub.{_package}.chores").CHORES


def run_scheduler(hub: Hub, waker: Waker) -> None:
    """Until SIGTERM or SIGINT. Each chore has a thread, so that a long one delays no other."""
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())

    def wake_workers(hub: Hub) -> None:
        waker(find_due(hub), is_complete=True)

    for chore, seconds in [(wake_workers, _TICK_SECONDS), *CHORES]:
        threading.Thread(target=_repeat, args=(hub, chore, seconds, stopping), daemon=True).start()
    stopping.wait()


def _repeat(hub: Hub, chore: Callable[[Hub], object], seconds: float, stopping: threading.Event) -> None:
    while not stopping.is_set():
        try:
            chore(hub)
        except DatabaseDown:
            log.warning("database_unreachable", chore=chore.__name__)
            stopping.wait(1)
        except Exception:
            log.exception("chore_failed", chore=chore.__name__)
            stopping.wait(1)
        stopping.wait(seconds)
