"""Running the hub, whole or in parts."""

import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hub.cli.options import DEFAULT_CONFIG, DEFAULT_DATA_DIR, ConfigPath, DataDir

if TYPE_CHECKING:
    from hub.cli.reloading import Setup

app = typer.Typer()

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535)]


def _load(config_path: Path, data_dir: Path) -> "Setup":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # so that the embedded servers are stopped in good order
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # the file is about to be read anyway

    from hub.cli.opening import Servers
    from hub.cli.reloading import Setup, load_checked

    setup = Setup(config_path, Servers(data_dir), load_checked(config_path))
    setup.servers.check_addresses()
    setup.listen_for_hangup()
    return setup


@app.command()
def serve(
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
    host: Host = "127.0.0.1",
    port: Port = 8000,
) -> None:
    """Migrate, then run the API, a worker and the scheduler.

    Uses AMLHUB_DATABASE_URL and AMLHUB_REDIS_URL, or else an embedded Postgres and Valkey under --data-dir.
    SIGHUP reloads the configuration.
    """
    setup = _load(config, data_dir)

    from hub.cli import parts
    from hub.cli.opening import connect
    from hub.cli.supervisor import supervise
    from hub.telemetry.logs import configure_logs

    servers = setup.servers
    configure_logs("serve")
    with ExitStack() as stack:
        stack.enter_context(servers.postgres(or_join=False))
        if servers.has_own_redis:
            stack.enter_context(servers.embedded.valkey())
        connect(setup.config, servers, lambda names: None, may_migrate=True).database.close()
        listener = stack.enter_context(parts.listen(host, port))
        typer.echo(f"The hub is at http://{host}:{listener.getsockname()[1]}", err=True)
        supervise(
            {
                "api": lambda: parts.api(setup, listener),
                "worker": lambda: parts.worker(setup),
                "scheduler": lambda: parts.scheduler(setup),
            },
            has_reloaded=lambda: setup.is_reload_due() and setup.reload_without_hub(),
        )


@app.command()
def api(
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
    host: Host = "127.0.0.1",
    port: Port = 8000,
) -> None:
    """Run the HTTP API alone."""
    setup = _load(config, data_dir)

    from hub.cli import parts

    parts.api(setup, parts.listen(host, port))


@app.command()
def worker(config: ConfigPath = DEFAULT_CONFIG, data_dir: DataDir = DEFAULT_DATA_DIR) -> None:
    """Run one Celery worker, which delivers and polls."""
    setup = _load(config, data_dir)

    from hub.cli import parts

    parts.worker(setup)


@app.command()
def scheduler(config: ConfigPath = DEFAULT_CONFIG, data_dir: DataDir = DEFAULT_DATA_DIR) -> None:
    """Run the scheduler, which wakes workers and does the housekeeping."""
    setup = _load(config, data_dir)

    from hub.cli import parts

    parts.scheduler(setup)


@app.command()
def migrate(config: ConfigPath = DEFAULT_CONFIG, data_dir: DataDir = DEFAULT_DATA_DIR) -> None:
    """Bring the database to this version's schema, and make its first data key if the configuration exists."""
    from hub.cli.opening import Servers, connect
    from hub.config import load_config
    from hub.store import migrate as schema

    servers = Servers(data_dir)
    with servers.postgres():
        schema.migrate(database := servers.database())
        database.close()
        if config.exists():
            connect(load_config(config), servers, lambda names: None, may_migrate=False).database.close()
    typer.echo(f"The database is at migration {schema.needed_revision()}.")
