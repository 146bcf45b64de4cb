"""What went into each uploaded file, kept until ThetaRay's report on that file has been checked against it."""

from pydantic import Field

from hub.sdk import Context, Wire

HUB_FILE_PREFIX = "hub-"
_REJECTED = "rejected_records/"


class Entry(Wire):
    work: str
    """The delivery that sent the file. An operator may send a file of one name every day."""
    rows: int | None = None
    """None where only ThetaRay can say what counts as a row, as in a file of messages."""
    records: dict[str, list[str]] = Field(default_factory=dict)
    """Hub ids, under each identifier by which a report may name their rows."""
    reported: str | None = None
    """The path of the report, once one has come."""

    def add(self, identifier: str | None, hub_id: str) -> None:
        if identifier and hub_id not in self.records.setdefault(identifier, []):
            self.records[identifier].append(hub_id)


async def read(context: Context, file_name: str) -> Entry | None:
    held = await context.recall(f"uploads/{file_name}")
    return Entry.model_validate(held) if held else None


def write(context: Context, file_name: str, entry: Entry | None) -> None:
    context.remember(f"uploads/{file_name}", entry and entry.model_dump())


async def rejected(context: Context) -> set[str]:
    """The hub ids of payments that were sent, and that ThetaRay did not load."""
    return {key.removeprefix(_REJECTED) for key in await context.recall_all(_REJECTED)}


def mark_rejected(context: Context, hub_id: str, *, is_rejected: bool) -> None:
    context.remember(_REJECTED + hub_id, is_rejected or None)
