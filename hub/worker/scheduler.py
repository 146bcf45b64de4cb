"""Wakes workers for what has come due, and does the housekeeping. Several may run: each chore takes its own locks."""

import threading
from collections.abc import Callable

import structlog

from hub.audit.chain import seal
from hub.delivery.batches import form_batches
from hub.delivery.dispatcher import find_due
from hub.delivery.revival import revive_awaiting
from hub.imports.background import run_waiting
from hub.intake.relinking import look_again, rebuild_links
from hub.intake.unparking import retry_parked
from hub.operations.monitoring.tallies import compact, drop_old_sums
from hub.operations.monitoring.watch import watch_cases, watch_connections, watch_deliveries
from hub.retention.purging import purge
from hub.runtime.hub import Hub
from hub.runtime.signals import StopSignal
from hub.screening.overdue import decide_overdue
from hub.store.database import DatabaseDown
from hub.supervision.sharing import share_verdicts
from hub.supervision.sums import catch_up
from hub.supervision.unassigned import look_for_owners
from hub.worker.broker import Waker

log = structlog.get_logger()

_TICK_SECONDS = 0.25


def _seal_audit_trail(hub: Hub) -> None:
    seal(hub.database)


_SECONDS_BETWEEN: list[tuple[Callable[[Hub], object], float]] = [
    (form_batches, 0.5),
    (retry_parked, 0.5),
    (share_verdicts, 0.5),
    (run_waiting, 0.5),
    (run_waiting, 0.5),  # twice, so that one institution's long import does not hold up every other's
    (_seal_audit_trail, 1),
    (look_again, 1),
    (rebuild_links, 5),
    (revive_awaiting, 2),
    (decide_overdue, 2),
    (compact, 2),
    (catch_up, 2),
    (watch_connections, 2),
    (watch_deliveries, 5),
    (watch_cases, 10),
    (look_for_owners, 10),
    (purge, 60),
    (drop_old_sums, 600),
]


def run_scheduler(hub: Hub, waker: Waker) -> None:
    """Until SIGTERM or SIGINT. Each chore has a thread, so that a long one delays no other."""
    stop, stopping = StopSignal(), threading.Event()

    def wake_workers(hub: Hub) -> None:
        waker(find_due(hub), is_complete=True)

    for chore, seconds in [(wake_workers, _TICK_SECONDS), *_SECONDS_BETWEEN]:
        threading.Thread(target=_repeat, args=(hub, chore, seconds, stopping), daemon=True).start()
    while not stop.wait(_TICK_SECONDS):  # a signal that lands on another thread does not end the wait
        pass
    stopping.set()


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
