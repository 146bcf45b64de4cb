"""The hub's three kinds of process."""

import gc
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from hub.api.app import create_app
from hub.cli.heartbeat import heartbeat
from hub.cli.opening import connect
from hub.cli.options import CommandError
from hub.cli.reloading import Setup
from hub.dashboard import mount_dashboard
from hub.runtime.hub import Hub
from hub.telemetry.logs import configure_logs
from hub.telemetry.traces import configure_traces
from hub.worker.broker import Waker
from hub.worker.celery_worker import run_worker
from hub.worker.scheduler import run_scheduler

_DRAIN_SECONDS = 30


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except OSError as error:
        raise CommandError(f"cannot listen on {host}:{port}: {error.strerror}") from None
    return listener


@contextmanager
def _running(name: str, setup: Setup) -> Iterator[tuple[Hub, Waker]]:
    configure_logs(name)
    configure_traces(name)
    waker = Waker(setup.servers.redis_url)
    hub = connect(setup.config, setup.servers, waker, may_migrate=False)
    gc.freeze()  # what is loaded by now stays for good, and is most of what a collection would walk
    gc.set_threshold(20_000)
    with heartbeat(hub, name, setup):
        yield hub, waker


def api(setup: Setup, listener: socket.socket) -> None:
    with _running("api", setup) as (hub, _):
        app = create_app(hub)
        mount_dashboard(app)
        settings = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,  # an address may hold a token or an account number
            server_header=False,
            timeout_keep_alive=65,
            timeout_graceful_shutdown=_DRAIN_SECONDS,
        )
        uvicorn.Server(settings).run([listener])


def worker(setup: Setup) -> None:
    with _running("worker", setup) as (hub, _):
        run_worker(hub, setup.servers.redis_url)


def scheduler(setup: Setup) -> None:
    with _running("scheduler", setup) as (hub, waker):
        run_scheduler(hub, waker)
