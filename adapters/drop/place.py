"""What the three kinds of place have in common.

A method raises `OSError` for trouble with one file or folder, and one of the SDK's errors if the whole place is away.
"""

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Mapping
from dataclasses import dataclass


class Changed(Exception):
    """The file is no longer the one that was listed."""


class BadFile(Exception):
    """The file must give no row. The message completes "it was not imported, because"."""


@dataclass(frozen=True)
class Entry:
    name: str
    size: int
    modified: float
    stamp: str
    """Changes whenever the content does, and perhaps when it does not."""
    is_link: bool = False


class Place(ABC):
    """A `folder` argument is relative to the connection's."""

    stamp_seconds = 0.0
    """For how long after a write another one may leave the stamp as it is."""

    @abstractmethod
    async def list(self) -> dict[str, Entry]:
        """The files in the folder itself, by name."""

    @abstractmethod
    def read(self, entry: Entry) -> AsyncGenerator[bytes]:
        """Raises `Changed`, at the latest after the last chunk."""

    @abstractmethod
    async def remove_marker(self, entry: Entry) -> None:
        """Unless it has changed."""

    @abstractmethod
    async def put_away(self, entry: Entry, digest: str, folder: str | None) -> None:
        """Move a file whose content had this SHA-256, or with no folder delete it. Raises `Changed` for another."""

    def is_only_renamed(self, entry: Entry, stamp: str) -> bool:
        """Whether a `put_away` that failed can be all that has changed the stamp. The next one makes sure."""
        return False

    async def recover(self, listing: Mapping[str, Entry], folder: str | None, *, removes: bool) -> bool:
        """Finish each `put_away` that broke off. Returns whether the listing is now out of date."""
        return False

    @abstractmethod
    async def stage(self, folder: str, name: str, content: bytes) -> str:
        """Write a file where no reader takes it. Returns a token for it."""

    @abstractmethod
    async def publish(self, folder: str, name: str, token: str) -> bool:
        """In one move, the file appears and is no longer staged. Returns False if it was not staged."""

    @abstractmethod
    async def is_staged(self, folder: str, name: str, token: str) -> bool: ...

    @abstractmethod
    async def sweep(self, folder: str, name: str) -> None:
        """Remove what attempts that broke off have staged for this name."""


def reason(error: OSError) -> str:
    """Without the path, which the caller names if it may."""
    return error.strerror or str(error)
