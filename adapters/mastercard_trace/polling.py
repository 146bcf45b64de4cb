"""Polling one list of alerts.

Pages come in no stated order, and the first reply may be any of them, so the tokens are followed both ways and the mark
can move only after the last page. It is the time of the newest alert seen, by Trace's clock rather than ours, and each
poll starts some way before it to catch alerts that show up late.
"""

from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Any

from adapters.mastercard_trace import wire
from adapters.mastercard_trace.client import Client
from adapters.mastercard_trace.settings import FeedName
from hub.domain import dump_json
from hub.sdk import Context, Finding, Site, Unavailable

MAX_PAGES = 100_000

_Pages = AsyncIterator[tuple[wire.Page, bytes]]


async def poll(client: Client, feed: FeedName, context: Context) -> None:
    settings, started = client.settings, datetime.now(UTC)
    key = f"mark:{feed}:{wire.timestamp(settings.since) if settings.since else ''}"
    held = await context.recall(key) or {"newest": None, "pages": []}
    mark = newest = datetime.fromisoformat(held["newest"]) if held["newest"] else None
    starts = [settings.since, mark and mark - timedelta(seconds=settings.overlap_seconds)]
    search, digests = _Search(client, feed, max(filter(None, starts), default=None), context), []
    async for page, body in search.pages():
        digests.append(_digest(page.alerts))
        if digests[-1] not in held["pages"]:  # or else a quiet feed would fill the inbox with its overlap
            context.submit(feed, body)
            await context.commit()
        # A time after the poll began would carry the mark past alerts that this poll could not have seen.
        times = (min(time, started) for time in _times(page, client.site))
        newest = max(filter(None, [newest, *times]), default=None)
    is_short = search.missing > 0
    if is_short or await context.recall(f"short:{feed}"):
        summary = f"Trace counts more alerts in {feed} than its pages hold. Each poll asks for them again."
        details = {"feed": feed, "missing": search.missing}
        context.report(
            Finding(kind="alerts_missing", key=feed, summary=summary, details=details, resolved=not is_short)
        )
        context.remember(f"short:{feed}", is_short or None)
    context.remember(key, {"newest": mark if is_short else newest, "pages": digests})


class _Search:
    def __init__(self, client: Client, feed: FeedName, since: datetime | None, context: Context) -> None:
        self._client, self._feed, self._since, self._context = client, feed, since, context
        self._seen: Counter[str] = Counter()
        self._pages: set[str] = set()
        self._total = 0
        self._requests = 0

    @property
    def missing(self) -> int:
        """By the count in the first reply, since alerts that are raised meanwhile belong to the next poll."""
        return max(self._total - self._seen.total(), 0)

    async def pages(self) -> _Pages:
        first, body = await self._fetch(None)
        self._total = first.total_records or 0
        if self._note(first):
            yield first, body
        async for each in self._onward(first.next_pagination_token):
            yield each
        async for each in self._back(first.previous_pagination_token):
            yield each

    async def _onward(self, token: str | None) -> _Pages:
        followed = set()
        while token:
            followed.add(token)
            page, body = await self._fetch(token)
            if self._note(page):
                yield page, body
            token = page.next_pagination_token
            if token in followed:
                if page.alerts:
                    raise Unavailable(f"the pages of {self._feed} go round in a circle")
                return

    async def _back(self, token: str | None) -> _Pages:
        """Even the earliest page may have a token, which leads to nothing new or to the time before `since`."""
        followed = set()
        while token and token not in followed:
            followed.add(token)
            page, body = await self._fetch(token)
            times = list(_times(page, self._client.site))
            if self._since and times and max(times) < self._since:
                return
            if self._note(page):
                yield page, body
            elif not self.missing:
                return
            token = page.previous_pagination_token

    async def _fetch(self, token: str | None) -> tuple[wire.Page, bytes]:
        self._requests += 1
        if self._requests > MAX_PAGES:
            raise Unavailable(f"{self._feed} has more than {MAX_PAGES} pages: raise page_size, or set a later since")
        query = {
            "since": wire.timestamp(self._since) if self._since else None,
            "limit": self._client.settings.page_size,
            "filter": self._client.settings.filters.get(self._feed),
            "pagination_token": token,
        }
        reply = await self._client.page(self._context, self._feed, query)
        return reply.parse(wire.Page), reply.body

    def _note(self, page: wire.Page) -> bool:
        """Whether it holds an alert that no earlier page did. Pages may overlap, so alerts are counted and not rows.

        Two alerts with no id may be alike, so each such row counts, unless its page shows that it overlaps another.
        """
        rows = page.alerts or ()
        numbered = Counter(_digest(_id(raw)) for raw in rows if _id(raw))
        unnumbered = Counter(_digest(raw) for raw in rows if not _id(raw))
        # A page of nothing but twins is told from another such page by its tokens alone.
        tokens = [page.previous_pagination_token, page.next_pagination_token] if len(unnumbered) == 1 else None
        whole, alerts = _digest([rows, tokens]), numbered + unnumbered
        overlaps = whole in self._pages or any(each in self._seen for each in numbered)
        is_new = any(count > self._seen[each] for each, count in alerts.items())
        for each, count in alerts.items():
            self._seen[each] = max(self._seen[each], count) if overlaps else self._seen[each] + count
        self._pages.add(whole)
        return is_new


def _id(raw: Any) -> Any:
    return raw.get("id") if isinstance(raw, dict) else None


def _digest(value: Any) -> str:
    return sha256(dump_json(value)).hexdigest()[:32]


def _times(page: wire.Page, site: Site) -> Iterator[datetime]:
    for raw in page.alerts or ():
        with suppress(ValueError):  # the channel quarantines this alert
            time = site.aware(wire.Dated.model_validate(raw).time)
            if time.year >= 1900:
                yield time
