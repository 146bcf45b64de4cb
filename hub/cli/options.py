"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigPath = Annotated[Path, typer.Option("--config", envvar="AMLHUB_CONFIG", help="The configuration file.")]
DataDir = Annotated[Path, typer.Option("--data-dir", envvar="AMLHUB_DATA_DIR", help="Where the embedded servers live.")]
InstitutionId = Annotated[str | None, typer.Option("--institution", help="Needed if the hub has more than one.")]

DEFAULT_CONFIG = Path("hub.toml")
DEFAULT_DATA_DIR = Path(".amlhub")


class CommandError(Exception):
    """Ends a command with its message and no traceback."""
