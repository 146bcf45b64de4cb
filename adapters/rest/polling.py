"""Fetching all pages since the mark. The mark moves only when the last of them is stored."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from hashlib import blake2b
from typing import Any
from urllib.parse import urljoin

from adapters.rest.calls import Call, call_for, content_of, failing_as, send
from adapters.rest.parts import Scope
from adapters.rest.reading import IN_QUARANTINE, read_message
from adapters.rest.settings import Mark, Pages, Poll, RestSettings
from hub.domain import dump_json
from hub.sdk import Context, Refused, Rejected, Reply

_MOST_PAGES, _MOST_REMEMBERED = 10_000, 1000
_OVERLAP_SECONDS = 300
_NEXT_LINK = re.compile(r"""<([^>]*)>[^<]*?;\s*rel\s*=\s*"?(?:[\w-]+ )*next\b""", re.IGNORECASE)

Position = datetime | int


async def poll_source(settings: RestSettings, name: str, poll: Poll, zone: tzinfo, context: Context) -> None:
    key, began, pages = f"mark/{name}", datetime.now(UTC), poll.pages
    stored, unconfirmed = (_position(each, zone) for each in await context.recall(key) or (None, None))
    newest, rejected = unconfirmed or stored, _Rejections(await context.recall(f"rejected/{name}") or [])
    mark = _since(poll.mark, stored, zone) if poll.mark else None
    page: Any = _first_page(pages) if pages else None
    seen: set[bytes] = set()
    for _ in range(_MOST_PAGES):
        scope = Scope(f"poll.{name}", {"mark": mark, "page": page}, zone)
        reply = await send(settings, call := _call_for_page(settings, poll, scope), context)
        if reply.status in poll.accept or (content := content_of(reply)) is None:
            break
        context.submit(name, rejected.page(settings, name, poll, zone, content))
        await context.commit()
        with failing_as(Refused):
            scope = scope.having(reply=content)
            items = scope.items("each", poll.each, content)
            newest = _newest(poll.mark, scope, items, newest) if poll.mark else None
            page = _next_page(pages, scope, len(items), call, reply) if pages else None
        if page is None:
            break
        if (digest := _digest(items or page)) in seen:
            raise Refused(f"{scope.key}.pages: the same page came twice, so the rest cannot be reached")
        seen.add(digest)
    else:
        raise Refused(f"poll.{name}.pages: there are more than {_MOST_PAGES:,}; ask for larger ones, or set a mark")
    # What changes during a poll may be on a page that was read already, and a date may lie in the future.
    newest = min(newest, began) if isinstance(newest, datetime) else newest
    # In a list that changes between counted pages an item can slip past, so the next poll reads that stretch again.
    may_have_slipped = pages is not None and pages.by in ("offset", "number") and len(seen) > 1
    if (marks := (unconfirmed or stored, newest) if may_have_slipped else (newest, None)) != (stored, unconfirmed):
        context.remember(key, marks)
    if rejected.now != rejected.before:
        context.remember(f"rejected/{name}", sorted(rejected.now)[:_MOST_REMEMBERED] or None)


class _Rejections:
    """An item that cannot be mapped comes again in each poll, and goes to quarantine only the first time."""

    def __init__(self, before: list[str]) -> None:
        self.before, self.now = set(before), set[str]()

    def page(self, settings: RestSettings, name: str, poll: Poll, zone: tzinfo, content: Any) -> object:
        try:
            items = Scope("", {"reply": content}, zone).items("each", poll.each, content)
            failed = [
                each.place for each in read_message(settings, name, poll, zone, content) if type(each) is Rejected
            ]
        except ValueError:
            return content
        digests = {place: _digest(items[int(place.split()[-1]) - 1]).hex() for place in failed}
        self.now.update(digests.values())
        known = [place for place in failed if digests[place] in self.before]
        return {IN_QUARANTINE: known, "reply": content} if known else content


def _digest(value: object) -> bytes:
    return blake2b(dump_json(value), digest_size=8).digest()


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
