"""What came in and could not be applied."""

import typer

from hub.cli.options import CHOICE, PAGE, PERIOD, acts_with

app = typer.Typer(name="quarantine", help="List and mend what could not be read.", no_args_is_help=True)


@app.command("list")
@acts_with("state", "connection", "message_id", *PERIOD, *PAGE)
def browse(context: typer.Context) -> None:
    """Print entries as JSON Lines, newest first."""
    from hub.cli.acting import show_list
    from hub.operations.repair.quarantine import QuarantineQuery, find

    show_list(context, QuarantineQuery, find)


@app.command()
@acts_with("connection", *PERIOD, *PAGE)
def parked(context: typer.Context) -> None:
    """Print the reports that wait for the alert or case that they are about."""
    from hub.cli.acting import show_list
    from hub.operations.repair.parked import ParkedQuery, find

    show_list(context, ParkedQuery, find)


@app.command()
@acts_with(*CHOICE, "connection", *PERIOD)
def discard_parked(context: typer.Context) -> None:
    """Give up reports whose alert or case will never come. Their messages stay in the inbox."""
    from hub.cli.acting import mend
    from hub.operations.repair.parked import ParkedSelection, discard_all

    mend(context, ParkedSelection, discard_all)


@app.command()
@acts_with(*CHOICE, "connection", "message_id", *PERIOD)
def reprocess(context: typer.Context) -> None:
    """Read the messages of open entries again with today's adapters."""
    from hub.cli.acting import mend
    from hub.operations.repair.quarantine import QuarantineSelection
    from hub.operations.repair.reprocessing import reprocess_all

    mend(context, QuarantineSelection, reprocess_all, routes=True)


@app.command()
@acts_with(*CHOICE, "connection", "message_id", *PERIOD)
def discard(context: typer.Context) -> None:
    """Give up open entries. Their messages stay in the inbox."""
    from hub.cli.acting import mend
    from hub.operations.repair.quarantine import QuarantineSelection, discard_all

    mend(context, QuarantineSelection, discard_all)
