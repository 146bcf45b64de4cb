"""The connections to vendors."""

from typing import Annotated

import typer

from hub.cli.options import CommandError, acts_with

app = typer.Typer(name="connections", help="List, pause, resume and test connections.", no_args_is_help=True)

_Name = Annotated[str | None, typer.Argument(help="A connection of any institution.")]
_All = Annotated[bool, typer.Option("--all", help="All connections of the hub, or of --institution.")]


@app.command("list")
@acts_with()
def browse(context: typer.Context) -> None:
    """Print what each connection can do as JSON Lines, with the parameters of its operations."""
    from hub.cli.acting import acting, show
    from hub.operations.repair.connections import describe_all

    with acting(context) as (hub, caller):
        for connection in describe_all(hub, caller):
            show(connection)


@app.command()
@acts_with()
def pause(context: typer.Context, name: _Name = None, every: _All = False) -> None:
    """Stop calls and polls. Deliveries wait, and the vendor's pushes are still taken."""
    _set_paused(context, name, every, paused=True)


@app.command()
@acts_with()
def resume(context: typer.Context, name: _Name = None, every: _All = False) -> None:
    """End a pause, and the wait behind an open breaker."""
    _set_paused(context, name, every, paused=False)


@app.command()
@acts_with()
def test(context: typer.Context, name: str) -> None:
    """Try the credentials in this configuration, from this machine, with calls that change nothing."""
    import asyncio

    from hub.cli.acting import acting_for_each, holder_of, show
    from hub.operations.repair.connections import try_credentials

    with acting_for_each(context) as (hub, callers):
        outcome = asyncio.run(try_credentials(hub, holder_of(hub, callers, name), name))
    show(outcome)
    if outcome.ok is False:
        raise CommandError(outcome.summary)


def _set_paused(context: typer.Context, name: str | None, every: bool, *, paused: bool) -> None:
    from hub.cli.acting import acting_for_each, holder_of, show
    from hub.operations.repair.connections import set_paused

    if every == (name is not None):
        raise CommandError("name one connection, or give --all")
    with acting_for_each(context) as (hub, callers):
        held = [key for key, each in hub.config.connections.items() if each.institution in callers]
        for each in held if name is None else [name]:
            changed = set_paused(hub, holder_of(hub, callers, each), each, paused=paused)
            show(changed.model_dump(include={"name", "paused"}))
