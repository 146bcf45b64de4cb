"""Writing, checking and trying a configuration."""

import sys
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from hub.cli.options import DEFAULT_CONFIG, DEFAULT_DATA_DIR, CommandError, ConfigPath, DataDir

app = typer.Typer()


@app.command()
def init(config: ConfigPath = DEFAULT_CONFIG, data_dir: DataDir = DEFAULT_DATA_DIR) -> None:
    """Write a commented configuration to start from."""
    try:
        if not config.parent.exists():
            config.parent.mkdir(parents=True)
        with config.open("x", encoding="utf-8") as file:
            file.write(files("hub.cli").joinpath("starter.toml").read_text("utf-8"))
    except FileExistsError:
        raise CommandError(f"{config} exists already") from None
    except OSError as error:
        raise CommandError(f"{config}: {error.strerror}") from None
    where = "" if data_dir == DEFAULT_DATA_DIR else f" --data-dir {data_dir}"
    typer.echo(f"Wrote {config}. Edit it, then run: amlhub serve --config {config}{where}")


@app.command()
def check(config: ConfigPath = DEFAULT_CONFIG, data_dir: DataDir = DEFAULT_DATA_DIR) -> None:
    """Validate a configuration and its secrets. List what its adapters assume, and what its policies leave unread."""
    from hub.cli.opening import Servers
    from hub.cli.reloading import load_checked
    from hub.config.coverage import describe_coverage
    from hub.config.mistakes import mistakes_of

    loaded = load_checked(config)
    Servers(data_dir).check_addresses()
    if mistakes := list(mistakes_of(loaded)):
        raise CommandError("\n".join(mistakes))
    for name, connection in loaded.connections.items():
        for expiry in connection.expiries:
            if expiry.is_near:
                typer.echo(f"warning: {name}: {expiry}")
        for operation in connection.adapter.operations_in_use():
            if operation.assumed:
                typer.echo(f"assumed: {name}: {operation.name}: {operation.assumed}")
    for name, policy in loaded.policies.items():
        for line in describe_coverage(policy, loaded.site(policy.settings.institution)):
            typer.echo(f"unread: {name}: {line}")
    if not (loaded.hub.encryption_keys or Servers(data_dir).has_own_postgres):
        typer.echo("warning: hub.encryption_keys is not set, so the database holds the keys to what it stores")
    counts = (len(loaded.institutions), len(loaded.connections), len(loaded.file.routes))
    typer.echo("{} is valid. Institutions: {}, connections: {}, routes: {}.".format(config, *counts))


@app.command("try")
def try_sample(
    part: Annotated[str, typer.Argument(metavar="CONNECTION.PART", help="A channel, a feed, a service or verdicts.")],
    sample: Annotated[Path | None, typer.Argument(help="A vendor's message, or records. - is standard input.")] = None,
    reply: Annotated[list[Path] | None, typer.Option(help="What the next request is answered. Repeat it.")] = None,
    event: Annotated[str | None, typer.Option(help="The event's type, if not the record's creation.")] = None,
    add_to: Annotated[str | None, typer.Option(help="Add the alerts to the case that has this id there.")] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Print the records or the requests that a sample would give. Nothing is stored or sent, and no secret is read."""
    from hub.cli.trying import Sample, try_part
    from hub.config import load_config
    from hub.domain import dump_json

    given = Sample(_content(sample) if sample else None, event, add_to, [*map(_content, reply or ())])
    for line in try_part(load_config(config), part, given):
        typer.echo(dump_json(line))


def _content(path: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}") from None
