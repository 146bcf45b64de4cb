"""The connections to vendors."""

import typer

from hub.cli.options import CommandError, acts_with

app = typer.Typer(name="connections", help="List, pause, resume and test connections.", no_args_is_help=True)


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
def pause(context: typer.Context, name: str) -> None:
    """Stop calls and polls. Deliveries wait, and the vendor's pushes are still taken."""
    _set_paused(context, name, paused=True)


@app.command()
@acts_with()
def resume(context: typer.Context, name: str) -> None:
    """End a pause, and the wait behind an open breaker."""
    _set_paused(context, name, paused=False)


@app.command()
@acts_with()
def test(context: typer.Context, name: str) -> None:
    """Try the credentials in this configuration, from this machine, with calls that change nothing."""
    import asyncio

    from hub.cli.acting import acting, show
    from hub.operations.repair.connections import try_credentials

    with acting(context) as (hub, caller):
        outcome = asyncio.run(try_credentials(hub, caller, name))
    show(outcome)
    if outcome.ok is False:
        raise CommandError(outcome.summary)


def _set_paused(context: typer.Context, name: str, *, paused: bool) -> None:
    from hub.cli.acting import acting, show
    from hub.operations.repair.connections import set_paused

    with acting(context) as (hub, caller):
        show(set_paused(hub, caller, name, paused=paused).model_dump(include={"name", "paused"}))
