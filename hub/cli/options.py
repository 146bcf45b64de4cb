"""Options that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

ConfigPath = Annotated[Path, typer.Option("--config", envvar="AMLHUB_CONFIG", help="The configuration file.")]
DataDir = Annotated[Path, typer.Option("--data-dir", envvar="AMLHUB_DATA_DIR", help="Where the embedded servers live.")]
InstitutionId = Annotated[str | None, typer.Option("--institution", help="Needed if the hub has more than one.")]
Output = Annotated[Path | None, typer.Option(help="Write the result to this file. Needed if it is a file.")]
Wait = Annotated[float, typer.Option(min=0, help="How many seconds to wait for the result.")]

DEFAULT_CONFIG = Path("hub.toml")
DEFAULT_DATA_DIR = Path(".amlhub")

CHOICE = ("ids", "all")
PERIOD = ("since", "until")
PAGE = ("limit", "cursor")

_FILTERS = {
    "state": "Only those in this state.",
    "connection": "Only this connection's.",
    "source": "Only those from this source or connection.",
    "kind": "Only those of this kind.",
    "record_id": "Only those of the record with this hub id.",
    "message_id": "Only those of this message or file.",
    "since": "From this time or day on, such as 2026-03-01T09:00:00Z or 2026-03-01.",
    "until": "Before this time, or up to and including this day.",
}
_Ids = Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="Hub ids. Or give a filter, or --all.")]
_BY_NAME: dict[str, tuple[Any, object]] = {
    **{name: (Annotated[str | None, typer.Option(help=text)], None) for name, text in _FILTERS.items()},
    "ids": (_Ids, None),
    "all": (Annotated[bool, typer.Option("--all", help="Needed if there are no ids and no filter.")], False),
    "limit": (Annotated[int, typer.Option(help="The most to list.")], 100),
    "cursor": (Annotated[str | None, typer.Option(help="Where the last list ended.")], None),
    "institution": (InstitutionId, None),
    "config": (ConfigPath, DEFAULT_CONFIG),
    "data_dir": (DataDir, DEFAULT_DATA_DIR),
}


class CommandError(Exception):
    """Ends a command with its message and no traceback."""


def acts_with(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Adds these options to a command, and the three that choose a hub. `hub.cli.acting` reads their values."""

    def add_options(command: Callable[..., None]) -> Callable[..., None]:
        own = inspect.signature(command).parameters
        parameters = [*own.values(), *map(_parameter, (*names, "institution", "config", "data_dir"))]

        @wraps(command)
        def run(**given: object) -> None:
            command(**{name: given[name] for name in own})

        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return add_options


def _parameter(name: str) -> inspect.Parameter:
    annotation, default = _BY_NAME[name]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
