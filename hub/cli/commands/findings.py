"""Things that an operator must look at."""

import typer

from hub.cli.options import CHOICE, PAGE, acts_with

app = typer.Typer(name="findings", help="List and resolve findings.", no_args_is_help=True)


@app.command("list")
@acts_with("state", "connection", "kind", *PAGE)
def browse(context: typer.Context) -> None:
    """Print findings as JSON Lines, newest first."""
    from hub.cli.acting import show_list
    from hub.operations.repair.findings import FindingQuery, find

    show_list(context, FindingQuery, find)


@app.command()
@acts_with(*CHOICE, "connection", "kind")
def resolve(context: typer.Context) -> None:
    """Mark open findings as dealt with."""
    from hub.cli.acting import mend
    from hub.operations.repair.findings import FindingSelection, resolve_all

    mend(context, FindingSelection, resolve_all)
