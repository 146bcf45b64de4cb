"""The hub's own ids: their shape, and new ones for rows that have no natural key."""

import os
import random
import re
import time
from typing import Annotated

from pydantic import StringConstraints

_UUID = re.compile(r"^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$")
HubId = Annotated[str, StringConstraints(pattern=_UUID.pattern)]

# An id is no secret. Asking the system for each would make a transaction's thread give up its turn.
_chance = random.Random()
os.register_at_fork(after_in_child=_chance.seed)


def is_id(candidate: str) -> bool:
    return _UUID.fullmatch(candidate) is not None


def new_id() -> str:
    """A version 7 UUID: ordered by time to a quarter of a microsecond, which keeps index writes at one end."""
    milliseconds, nanoseconds = divmod(time.time_ns(), 1_000_000)
    clock, tail = f"{milliseconds:012x}", f"{_chance.getrandbits(64):016x}"
    return f"{clock[:8]}-{clock[8:]}-7{nanoseconds * 4096 // 1_000_000:03x}-a{tail[:3]}-{tail[3:15]}"
