"""Things that an operator must look at."""

import typer

from hub.cli import options
from hub.cli.options import DEFAULT_CONFIG, DEFAULT_DATA_DIR, ConfigPath, DataDir, InstitutionId

app = typer.Typer(name="findings", help="List and resolve findings.", no_args_is_help=True)


@app.command("list")
def browse(
    context: typer.Context,
    state: options.OfState = None,
    connection: options.OfConnection = None,
    kind: options.OfKind = None,
    limit: options.Limit = 100,
    cursor: options.Cursor = None,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Print findings as JSON Lines, newest first."""
    from hub.cli.acting import show_list
    from hub.operations.findings import FindingQuery, find

    show_list(context, FindingQuery, find)


@app.command()
def resolve(
    context: typer.Context,
    ids: options.Ids = None,
    connection: options.OfConnection = None,
    kind: options.OfKind = None,
    all: options.All = False,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Mark open findings as dealt with."""
    from hub.cli.acting import mend
    from hub.operations.findings import FindingSelection, resolve_all

    mend(context, FindingSelection, resolve_all)
