"""The requests of one attempt and their replies, noted for the operator who asks what was said."""

from collections.abc import Mapping

import msgspec


class Exchange(msgspec.Struct, array_like=True, gc=False):
    method: str
    url: str
    headers: Mapping[str, str]
    """The adapter's own, without the credentials."""
    content: bytes | None
    is_login: bool = False
    status: int | None = None
    """None where no reply came, and for a call that is not HTTP."""
    reply: bytes | None = None
    sizes: tuple[int, int] = (0, 0)
    """Of the request and the reply, before they were cut."""
