"""Which names in a folder are not data, and the names that the hub gives."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from hashlib import sha256
from itertools import count
from pathlib import PurePosixPath

_TEMPORARY = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".writing", ".swp", ".lock", "~")
_MARKERS = (".done", ".ok", ".ready", ".trg")
_CLUTTER = ("thumbs.db", "desktop.ini", "_success")


def is_data(name: str, marker: str | None, connection: str) -> bool:
    lower, endings = name.lower(), _TEMPORARY + _MARKERS + ((marker.lower(),) if marker else ())
    is_own = re.match(rf"events-{re.escape(connection)}-\d{{8}}T\d{{12}}Z-", name)
    return not (lower.startswith((".", "~")) or lower.endswith(endings) or lower in _CLUTTER or is_own)


def marker_names(name: str, marker: str | None) -> tuple[str, ...]:
    """In small letters, since their case does not count."""
    return tuple((each + marker).lower() for each in (name, PurePosixPath(name).stem)) if marker else ()


def events_name(connection: str, created_at: datetime, batch_id: str) -> str:
    """They sort in the order of their events."""
    return f"events-{connection}-{created_at.astimezone(UTC):%Y%m%dT%H%M%S%f}Z-{batch_id}.jsonl"


def alternatives(name: str) -> Iterator[str]:
    """The name, and then others like it, for where it is in use. The time spares trying a year's worth of numbers."""
    yield name
    stem, dot, ending = name.partition(".")
    for number in count(1):
        yield f"{stem}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{number}{dot}{ending}"


def key_of(name: str) -> str:
    """Stands for a name where that would not be encrypted, or might be too long."""
    return sha256(name.encode(errors="surrogateescape")).hexdigest()[:32]


def printable(name: str) -> str:
    return "".join(each if each.isprintable() else "?" for each in name)
