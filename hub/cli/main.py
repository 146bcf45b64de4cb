"""The entry point."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from hub.cli.commands import (
    audit,
    backups,
    call,
    configuration,
    connections,
    deliveries,
    encryption,
    findings,
    importing,
    keys,
    quarantine,
    routing,
    running,
    simulating,
)

app = typer.Typer(
    help="A vendor-neutral hub between an institution's systems and its anti-money-laundering vendors.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for group in (
    simulating, configuration, running, keys, importing, deliveries, quarantine,
    findings, connections, call, routing, audit, encryption, backups,
):  # fmt: skip
    app.add_typer(group.app)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"amlhub {version('aml-hub')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Has only options that act by themselves."""


def main() -> None:
    try:
        app()
    except Exception as error:
        if (message := _for_people(error)) is None:
            raise
        for line in message.splitlines():
            typer.echo(f"error: {line}", err=True)
        sys.exit(1)


def _for_people(error: Exception) -> str | None:
    from hub.cli.embedded.servers import EmbeddedError
    from hub.cli.options import CommandError
    from hub.config import ConfigError
    from hub.store.database import DatabaseDown, UnfitLogin
    from hub.store.keyring import MissingKey

    if isinstance(error, DatabaseDown):
        return f"cannot reach Postgres: {str(getattr(error, 'orig', error)).splitlines()[0]}"
    return (
        str(error) if isinstance(error, CommandError | ConfigError | EmbeddedError | MissingKey | UnfitLogin) else None
    )
