"""Polling one list of alerts.

Pages come in no stated order, so the mark can move only after the last one. It is the time of the newest alert seen,
by Trace's clock rather than ours, and each poll starts some way before it to catch alerts that show up late.
"""

from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from hashlib import sha256

from adapters.mastercard_trace import wire
from adapters.mastercard_trace.client import Client
from adapters.mastercard_trace.settings import FeedName
from hub.domain import dump_json
from hub.sdk import Context, Site, Unavailable

MAX_PAGES = 100_000


async def poll(client: Client, feed: FeedName, context: Context) -> None:
    settings, started = client.settings, datetime.now(UTC)
    key = f"mark:{feed}:{wire.timestamp(settings.since) if settings.since else ''}"
    held = await context.recall(key) or {"newest": None, "pages": []}
    newest = datetime.fromisoformat(held["newest"]) if held["newest"] else None
    starts = [settings.since, newest and newest - timedelta(seconds=settings.overlap_seconds)]
    digests = []
    async for page, body in _pages(client, feed, max(filter(None, starts), default=None), context):
        digests.append(sha256(dump_json(page.alerts)).hexdigest()[:32])
        if digests[-1] not in held["pages"]:  # or else a quiet feed would fill the inbox with its overlap
            context.submit(feed, body)
            await context.commit()
        newest = max(filter(None, [newest, *_times(page, client.site, started)]), default=None)
    context.remember(key, {"newest": newest, "pages": digests})


async def _pages(
    client: Client, feed: FeedName, since: datetime | None, context: Context
) -> AsyncIterator[tuple[wire.Page, bytes]]:
    query = {
        "since": wire.timestamp(since) if since else None,
        "limit": client.settings.page_size,
        "filter": client.settings.filters.get(feed),
    }
    token, followed = None, set[str]()
    while len(followed) < MAX_PAGES:
        reply = await client.page(context, feed, {**query, "pagination_token": token})
        page = reply.parse(wire.Page)
        if page.alerts:
            yield page, reply.body
        token = page.next_pagination_token
        if not token or (token in followed and not page.alerts):
            return
        if token in followed:
            raise Unavailable(f"the pages of {feed} go round in a circle")
        followed.add(token)
    raise Unavailable(f"{feed} has more than {MAX_PAGES} pages: raise page_size, or set a later since")


def _times(page: wire.Page, site: Site, started: datetime) -> Iterator[datetime]:
    """A time after the poll began would carry the mark past alerts that this poll could not have seen."""
    for raw in page.alerts or ():
        with suppress(ValueError):  # the channel quarantines this alert
            time = site.aware(wire.Dated.model_validate(raw).time)
            if time.year >= 1900:
                yield min(time, started)
