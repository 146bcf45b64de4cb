"""Ids for rows that have no natural key."""

import os
import time


def new_id() -> str:
    """A version 7 UUID: ordered by time to a quarter of a microsecond, which keeps index writes at one end."""
    milliseconds, nanoseconds = divmod(time.time_ns(), 1_000_000)
    clock, tail = f"{milliseconds:012x}", os.urandom(8).hex()
    return f"{clock[:8]}-{clock[8:]}-7{nanoseconds * 4096 // 1_000_000:03x}-a{tail[:3]}-{tail[3:15]}"
