"""The other kind of adapter: one that reads a file."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, ClassVar, Literal, NamedTuple
from zoneinfo import ZoneInfo

from hub.domain import Record, RecordType
from hub.sdk.items import PaymentUpdate, Rejected
from hub.sdk.manifest import Manifest


class UnreadableFile(ValueError):
    """The file cannot be read on from here. The message names the cause and, if one exists, the option to set."""


@dataclass(frozen=True)
class ReadOptions:
    """What a file does not say of itself. None means: work it out, or stop if it is ambiguous."""

    timezone: ZoneInfo | None = None
    """For times without a zone. None, as in a dry run with no configuration, reads them as UTC with a warning."""
    currency: str | None = None
    record_type: RecordType | None = None
    mapping: str | None = None
    """The text of a mapping file, or the name of one that the format ships."""
    encoding: str | None = None
    delimiter: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None


class Span(NamedTuple):
    """The bytes of the file that hold one whole message."""

    message_type: str
    start: int
    end: int


class Row(NamedTuple):
    place: str
    """Where a person would look, such as `line 12` or `message 3, transaction 2`."""
    item: Record | PaymentUpdate | Rejected
    original: Span | None = None


class FileFormat(ABC):
    manifest: ClassVar[Manifest]
    fallback: ClassVar[bool] = False
    """Whether it is asked only after all other formats have declined."""

    @abstractmethod
    def recognises(self, head: bytes) -> bool:
        """Whether a file that starts with these bytes, up to 64 kB, is of this format."""

    @abstractmethod
    def read(self, file: BinaryIO, options: ReadOptions) -> Iterator[Row]:
        """Stream the rows of a seekable file. The same file must give the same `source_id`s each time."""
