"""A value that must be the same on every attempt of a delivery."""

from typing import TypeVar

from hub.sdk import Context, Operation

T = TypeVar("T")

_PIN = Operation("pin", "Keep a value with the delivery's progress", repeat_safe=True)


async def pinned(context: Context, name: str, value: T) -> T:
    """`value`, which must be plain JSON values, or the one that an earlier attempt gave under this name."""

    async def give() -> T:
        return value

    return await context.step(_PIN, give, key=name)
