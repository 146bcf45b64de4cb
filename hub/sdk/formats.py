"""The other kind of adapter: one that reads a file."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import BinaryIO, ClassVar, Literal, NamedTuple, Self
from zoneinfo import ZoneInfo

from hub.domain import Record, RecordType
from hub.sdk.entries import EntryKeys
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
    notice: Callable[[str], None] = field(default=lambda text: None, compare=False)
    """Takes a sentence for the import's summary, such as which columns went unread. It quotes no customer's data."""


class Span(NamedTuple):
    """The bytes of the file that hold one whole message."""

    message_type: str
    start: int
    end: int


class FormerId(NamedTuple):
    """The id that an earlier version of a format gave a row. If the hub has that record, the row is a duplicate."""

    source_id: str
    extra: Mapping[str, object] | None = None
    """Where different rows shared the id: what that record has in `extra` if it is this row."""
    while_pending: Callable[[], Sequence[str]] | None = None
    """Gives the ids that the row may have had while it was pending. Its booking replaces such a record."""


class Row(NamedTuple):
    place: str
    """Where a person would look, such as `line 12` or `message 3, transaction 2`."""
    item: Record | PaymentUpdate | Rejected
    original: Span | None = None


class TrackedRow(Row):
    """A row that also says how the hub may know it already."""

    former: FormerId | None
    is_final: bool
    """Whether a known id makes it a mere copy. Once booked, it still replaces a `pending` or a thinner one."""
    entry: EntryKeys | None
    """For a statement's entry, which is then compared with the records under its keys, whatever its id."""

    def __new__(
        cls, row: Row, *, former: FormerId | None = None, is_final: bool = False, entry: EntryKeys | None = None
    ) -> Self:
        tracked = tuple.__new__(cls, row)
        tracked.former, tracked.is_final, tracked.entry = former, is_final, entry
        return tracked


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

    def check(self, options: ReadOptions) -> None:  # noqa: B027
        """Raises `UnreadableFile` for options with which no file could be read, such as an unknown mapping."""

    def suggest_mapping(self, file: BinaryIO, options: ReadOptions) -> str:
        """The text of a mapping file to start from."""
        raise UnreadableFile(f"{self.manifest.title} needs no mapping")
