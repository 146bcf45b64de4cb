"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigPath = Annotated[Path, typer.Option("--config", envvar="AMLHUB_CONFIG", help="The configuration file.")]
DataDir = Annotated[Path, typer.Option("--data-dir", envvar="AMLHUB_DATA_DIR", help="Where the embedded servers live.")]
InstitutionId = Annotated[str | None, typer.Option("--institution", help="Needed if the hub has more than one.")]

Ids = Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="Hub ids. Or give a filter, or --all.")]
All = Annotated[bool, typer.Option("--all", help="Needed if there are no ids and no filter.")]
OfConnection = Annotated[str | None, typer.Option("--connection", help="Only this connection's.")]
OfState = Annotated[str | None, typer.Option("--state", help="Only those in this state.")]
OfKind = Annotated[str | None, typer.Option("--kind", help="Only those of this kind.")]
Since = Annotated[str | None, typer.Option(help="From this time on, such as 2026-03-01T00:00:00Z.")]
Until = Annotated[str | None, typer.Option(help="Before this time.")]
Limit = Annotated[int, typer.Option(help="The most to list.")]
Cursor = Annotated[str | None, typer.Option(help="Where the last list ended.")]
Output = Annotated[Path | None, typer.Option(help="Write the result to this file. Needed if it is a file.")]
Wait = Annotated[float, typer.Option(min=0, help="How many seconds to wait for the result.")]

DEFAULT_CONFIG = Path("hub.toml")
DEFAULT_DATA_DIR = Path(".amlhub")


class CommandError(Exception):
    """Ends a command with its message and no traceback."""
