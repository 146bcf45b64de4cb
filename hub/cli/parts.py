"""The hub's three kinds of process."""

import gc
import socket

import uvicorn

from hub.api.app import create_app
from hub.cli.opening import Servers, connect
from hub.cli.options import CommandError
from hub.config import Config
from hub.dashboard import mount_dashboard
from hub.runtime.hub import Hub
from hub.runtime.startup import activate
from hub.store.database import EVERY_INSTITUTION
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


def _start(name: str, config: Config, servers: Servers) -> tuple[Hub, Waker]:
    configure_logs(name)
    configure_traces(name)
    waker = Waker(servers.redis_url)
    hub = connect(config, servers, waker, may_migrate=False)
    with hub.unit(EVERY_INSTITUTION) as unit:
        activate(unit, config)
    gc.freeze()  # what is loaded by now stays for good, and is most of what a collection would walk
    gc.set_threshold(20_000)
    return hub, waker


def api(config: Config, servers: Servers, listener: socket.socket) -> None:
    hub, _ = _start("api", config, servers)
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


def worker(config: Config, servers: Servers) -> None:
    hub, _ = _start("worker", config, servers)
    run_worker(hub, servers.redis_url)


def scheduler(config: Config, servers: Servers) -> None:
    run_scheduler(*_start("scheduler", config, servers))
