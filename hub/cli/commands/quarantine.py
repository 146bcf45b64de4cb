"""What came in and could not be applied."""

from typing import Annotated

import typer

from hub.cli import options
from hub.cli.options import DEFAULT_CONFIG, DEFAULT_DATA_DIR, ConfigPath, DataDir, InstitutionId

app = typer.Typer(name="quarantine", help="List and mend what could not be read.", no_args_is_help=True)

OfMessage = Annotated[str | None, typer.Option(help="Only those of this message or file.")]


@app.command("list")
def browse(
    context: typer.Context,
    state: options.OfState = None,
    connection: options.OfConnection = None,
    message_id: OfMessage = None,
    since: options.Since = None,
    until: options.Until = None,
    limit: options.Limit = 100,
    cursor: options.Cursor = None,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Print entries as JSON Lines, newest first."""
    from hub.cli.acting import show_list
    from hub.operations.quarantine import QuarantineQuery, find

    show_list(context, QuarantineQuery, find)


@app.command()
def parked(
    context: typer.Context,
    connection: options.OfConnection = None,
    limit: options.Limit = 100,
    cursor: options.Cursor = None,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Print the reports that wait for the alert or case that they are about."""
    from hub.cli.acting import show_list
    from hub.operations.quarantine import ParkedQuery, find_parked

    show_list(context, ParkedQuery, find_parked)


@app.command()
def reprocess(
    context: typer.Context,
    ids: options.Ids = None,
    connection: options.OfConnection = None,
    message_id: OfMessage = None,
    since: options.Since = None,
    until: options.Until = None,
    all: options.All = False,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Read the messages of open entries again with today's adapters."""
    from hub.cli.acting import mend
    from hub.operations.quarantine import QuarantineSelection
    from hub.operations.reprocessing import reprocess_all

    mend(context, QuarantineSelection, reprocess_all, routes=True)


@app.command()
def discard(
    context: typer.Context,
    ids: options.Ids = None,
    connection: options.OfConnection = None,
    message_id: OfMessage = None,
    since: options.Since = None,
    until: options.Until = None,
    all: options.All = False,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Give up open entries. Their messages stay in the inbox."""
    from hub.cli.acting import mend
    from hub.operations.quarantine import QuarantineSelection, discard_all

    mend(context, QuarantineSelection, discard_all)
