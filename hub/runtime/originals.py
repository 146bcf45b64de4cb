"""The message that an imported payment came in."""

from hub.domain import Record
from hub.runtime.unit import Unit
from hub.sdk import Original, Stored


def load_original(unit: Unit, stored: Stored[Record]) -> Original | None:
    return None
