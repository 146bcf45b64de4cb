"""Finding adapters, in this package or any other, through their entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from hub.sdk.adapter import Adapter
from hub.sdk.formats import FileFormat
from hub.sdk.import_options import ImportOptions


@cache
def _entry_points() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="amlhub.adapters")}


def adapter_named(name: str) -> type[Adapter[Any]]:
    if name not in _entry_points():
        raise ValueError(f"no adapter of this name is installed; there are: {', '.join(sorted(_entry_points()))}")
    found = _entry_points()[name].load()
    if not (isinstance(found, type) and issubclass(found, Adapter)):
        raise ValueError(f"{name} cannot serve a connection; file formats need none")
    return found


def file_format(name: str) -> FileFormat:
    """For an adapter whose messages are in one of the installed formats, such as `iso20022`."""
    found = _entry_points()[name].load() if name in _entry_points() else None
    if not (isinstance(found, type) and issubclass(found, FileFormat)):
        raise ValueError(f"no file format {name} is installed")
    return found()


def file_formats() -> list[FileFormat]:
    """In the order in which they are asked to recognise a file.

    Loading all the hub's adapters would slow each import's start, so its own formats are listed apart too.
    """
    own = entry_points(group="amlhub.own_formats").names
    entries = sorted(_entry_points().items())
    classes = [entry.load() for name, entry in entries if name in own or not entry.module.startswith("adapters.")]
    return sorted((cls() for cls in classes if issubclass(cls, FileFormat)), key=lambda found: found.fallback)


def check_options(options: ImportOptions) -> None:
    """Raises `UnreadableFile` for those with which no file could be read."""
    for each in file_formats() if options.mapping else ():
        each.check(options.for_reading())
