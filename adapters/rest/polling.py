"""Fetching all pages since the mark. The mark moves only when the last of them is stored."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any
from urllib.parse import urljoin

from adapters.rest.calls import Call, call_for, content_of, failing_as, send
from adapters.rest.paging import Page, PageRepeated, read_all
from adapters.rest.reading import digest
from adapters.rest.settings import Mark, Pages, Poll, RestSettings
from hub.sdk import Context, Refused, Reply, Scope

_MOST_REQUESTS = 20_000
_OVERLAP_SECONDS = 300
_NEXT_LINK = re.compile(r"""<([^>]*)>[^<]*?;\s*rel\s*=\s*"?(?:[\w-]+ )*next\b""", re.IGNORECASE)

Position = datetime | int


async def poll_source(settings: RestSettings, name: str, poll: Poll, zone: tzinfo, context: Context) -> None:
    key, began, pages = f"mark/{name}", datetime.now(UTC), poll.pages
    stored, unconfirmed = (_position(each, zone) for each in await context.recall(key) or (None, None))
    scope = Scope(f"poll.{name}", {"mark": _since(poll.mark, stored, zone) if poll.mark else None}, zone)
    reader = _Reader(settings, name, poll, scope, context, unconfirmed or stored)
    # Without a mark, each poll reads the whole list, and finds what slipped past the last one.
    can_shift = bool(poll.mark and pages and pages.by in ("offset", "number"))
    try:
        is_whole = await read_all(reader.read, _first_page(pages) if pages else None, can_shift=can_shift)
    except PageRepeated:
        raise Refused(f"{scope.key}.pages: the same page came twice, so the rest cannot be reached") from None
    if not is_whole:
        raise Refused(f"{scope.key}.pages: they differ each time that they are read, so the mark stays. See pages.id")
    # What changes during a poll may be on a page that was read already, and a date may lie in the future.
    newest = min(reader.newest, began) if isinstance(reader.newest, datetime) else reader.newest
    # A shift that is undone before the next request does not show, so the next poll reads that stretch again.
    may_have_slipped = can_shift and reader.requests > 1
    if (marks := (unconfirmed or stored, newest) if may_have_slipped else (newest, None)) != (stored, unconfirmed):
        context.remember(key, marks)


class _Reader:
    """Fetches and stores the pages of one poll."""

    def __init__(
        self, settings: RestSettings, name: str, poll: Poll, scope: Scope, context: Context, newest: Position | None
    ) -> None:
        self._settings, self._name, self._poll, self._scope, self._context = settings, name, poll, scope, context
        self._submitted: set[bytes] = set()
        self.requests = 0
        self.newest = newest

    async def read(self, place: Any) -> Page:
        poll, scope = self._poll, self._scope.having(page=place)
        self.requests += 1
        if self.requests > _MOST_REQUESTS:
            raise Refused(f"{scope.key}.pages: over {_MOST_REQUESTS:,} requests; ask for larger pages, or set a mark")
        reply = await send(self._settings, call := _call_for_page(self._settings, poll, scope), self._context)
        if reply.status in poll.accept or (content := content_of(reply)) is None:
            return Page(place, [], None)
        if (whole := digest(content)) not in self._submitted:
            self._submitted.add(whole)
            self._context.submit(self._name, content)
            await self._context.commit()
        with failing_as(Refused):
            scope = scope.having(reply=content)
            items = scope.items("each", poll.each, content)
            self.newest = _newest(poll.mark, scope, items, self.newest) if poll.mark else None
            following = _next_page(poll.pages, scope, len(items), call, reply) if poll.pages else None
        return Page(place, [_key(poll, scope.having(item=each)) for each in items], following)


def _key(poll: Poll, scope: Scope) -> bytes:
    """With its mark, since an item that has changed may have moved. One that lacks either is told by its content."""
    if poll.pages and poll.pages.id and poll.mark:
        with suppress(ValueError):
            return digest([scope.word("pages.id", poll.pages.id), scope.value("mark.value", poll.mark.value)])
    return digest(scope.variables["item"])


def _first_page(pages: Pages) -> int | None:
    return {"offset": 0, "number": 1}.get(pages.by) if pages.first is None else pages.first


def _call_for_page(settings: RestSettings, poll: Poll, scope: Scope) -> Call:
    call, page = call_for(settings, poll, scope), scope.variables["page"]
    if poll.pages is None or page is None:
        return call
    if poll.pages.by == "link":
        return call.at(page)
    return replace(call, query=(*call.query, (poll.pages.param, str(page)))) if poll.pages.param else call


def _next_page(pages: Pages, scope: Scope, count: int, call: Call, reply: Reply) -> str | int | None:
    if not scope.truth("pages.more", pages.more):
        return None
    if pages.by in ("offset", "number"):
        return scope.variables["page"] + (count if pages.by == "offset" else 1) if count else None
    if pages.next:
        following = scope.value("pages.next", pages.next)
    else:
        following = next(iter(_NEXT_LINK.findall(reply.headers.get("link", ""))), None)
    if following in (None, ""):
        if pages.more:
            raise scope.fault("pages.next", "gives nothing, though more is true")
        return None
    if not isinstance(following, str | int):
        raise scope.fault("pages.next", "must be text, a whole number, or null after the last page")
    return urljoin(call.address, str(following)) if pages.by == "link" else following


def _since(mark: Mark, stored: Position | None, zone: tzinfo) -> Position | None:
    if isinstance(stored, datetime):
        return stored - timedelta(seconds=_OVERLAP_SECONDS if mark.overlap is None else mark.overlap)
    return _position(mark.first, zone) if stored is None else max(stored - (mark.overlap or 0), 0)


def _newest(mark: Mark, scope: Scope, items: list[Any], known: Position | None) -> Position | None:
    """An item without a mark of its own does not move it, and does not stop the others."""
    found: list[Any] = []
    fault = scope.fault("mark.value", "must be a time or a whole number")
    for item in items:
        try:
            value = scope.having(item=item).value("mark.value", mark.value)
        except ValueError as error:
            fault = error
        else:
            found += [each for each in [_position(value, scope.zone)] if each is not None]
    if (items and not found) or len(set(map(type, found))) > 1:
        raise fault
    found += [known] if found and type(known) is type(found[0]) else []
    newest: Position | None = max(found, default=known)
    return newest


def _position(value: object, zone: tzinfo) -> Position | None:
    if isinstance(value, str):
        try:
            value = int(value) if value.isdecimal() else datetime.fromisoformat(value)
        except ValueError:
            return None
    if isinstance(value, datetime):
        return value.replace(tzinfo=value.tzinfo or zone)
    return value if isinstance(value, int) else None
