"""A Celery worker whose one task hands the wake to an event loop beside it, where many calls wait at once."""

import asyncio
import os
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import uvloop
from celery import signals

from hub.delivery.dispatcher import Dispatcher
from hub.runtime.hub import Hub
from hub.worker.broker import WAKE_TASK, celery_app

_DATABASE_THREADS = 8


def run_worker(hub: Hub, redis_url: str) -> None:
    """Until SIGTERM or SIGINT; then the calls under way finish, and the rest is handed back."""
    loop, dispatcher, app = uvloop.new_event_loop(), Dispatcher(hub), celery_app(redis_url)
    loop.set_default_executor(ThreadPoolExecutor(_DATABASE_THREADS, thread_name_prefix="database"))

    def wake(names: list[str], is_complete: bool) -> None:
        loop.call_soon_threadsafe(partial(dispatcher.wake, names, is_complete=is_complete))

    app.task(wake, name=WAKE_TASK)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # or Celery would replace the hub's logging
    os.environ.setdefault("C_FORCE_ROOT", "1")
    consumer = app.WorkController(
        hostname=f"amlhub-{os.getpid()}@{socket.gethostname()}",
        pool_cls="solo",
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    # It holds no work, so it needs no orderly end: a wake that dies with it is sent again by the scheduler.
    threading.Thread(target=consumer.start, name="celery", daemon=True).start()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, dispatcher.stop)
    asyncio.set_event_loop(loop)
    loop.run_until_complete(dispatcher.run())
