"""What an adapter says of itself."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Operation:
    """One interface of a vendor: a call that the hub makes, or a message that it receives."""

    name: str
    summary: str
    repeat_safe: bool
    """Whether doing it twice does no more than doing it once. If not, it must run inside `Context.step`."""
    assumed: str | None = None
    """What the vendor's document leaves open, and the setting that corrects our guess. None means documented."""


@dataclass(frozen=True)
class Manifest:
    name: str
    """The entry point's name, which `adapter = "…"` refers to."""
    title: str
    operations: tuple[Operation, ...] = ()
