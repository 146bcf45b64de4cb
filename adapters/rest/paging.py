"""Walking through all pages of a list, which may change meanwhile."""

from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

_MOST_SETBACKS = 20


class Page(NamedTuple):
    place: Any
    """What it was asked for by: a cursor, a link, an offset or a number."""
    keys: list[bytes]
    """One for each item, which is another when the item has changed."""
    following: Any
    """The next page's place, or None."""


class PageRepeated(Exception):
    pass


async def read_all(read: Callable[[Any], Awaitable[Page]], first: Any, *, can_shift: bool) -> bool:
    """Returns whether each page was shown to go on where the one before it ended.

    Where pages are counted, an item that leaves the list pulls a later one onto a page that has been read. So a page
    counts only if it holds an item that was reached before, or the page before it still ends with one. If not, the
    walk steps back.
    """
    earlier: list[Any] = []
    reached: set[bytes] = set()
    seen: set[object] = set()
    page, furthest, setbacks = await read(first), 0, 0
    while True:
        if can_shift and earlier and setbacks < _MOST_SETBACKS and reached.isdisjoint(page.keys):
            before = await read(earlier[-1])
            if reached.isdisjoint(before.keys[-1:]):
                page, setbacks = before, setbacks + 1
                earlier.pop()
                seen.clear()
                continue
        if page.following is None:
            return setbacks < _MOST_SETBACKS
        if (content := tuple(page.keys) or page.following) in seen:
            raise PageRepeated
        seen.add(content)
        reached.update(page.keys)
        if len(earlier) > furthest and setbacks < _MOST_SETBACKS:
            furthest, setbacks = len(earlier), 0
        earlier.append(page.place)
        page = await read(page.following)
