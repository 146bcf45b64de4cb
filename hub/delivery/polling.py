"""Running a connection's feeds. One worker polls a feed at a time, under a lease."""

import asyncio
from contextlib import suppress
from math import inf
from typing import Any

import structlog
from sqlalchemy import Update, exists, func, or_, select, update

from hub.delivery.context import VendorClient
from hub.delivery.feed_context import FeedContext, from_now
from hub.delivery.job import LeaseLost
from hub.delivery.notes import explain, scrubbed
from hub.runtime.unit import Unit
from hub.sdk import AdapterError, Throttled, Unavailable
from hub.store.bulk import among_texts
from hub.store.database import DatabaseDown
from hub.store.ids import new_id
from hub.store.tables.deliveries import connections, feeds

log = structlog.get_logger()

_PAUSE_SECONDS = 0.2
_RESTART_SECONDS = 5


async def poll_due_feeds(client: VendorClient, claiming: asyncio.Lock) -> None:
    """Does nothing while another claim holds `claiming`, so that claims never queue up behind a slow Postgres."""
    if claiming.locked():
        return
    lease = new_id()
    async with claiming:
        try:
            names = await client.transact(lambda unit: unit.db.execute(_claim(unit, client, lease)).scalars().all())
        except DatabaseDown:
            return
        if not names:  # a busy connection is woken far more often than its feeds come due
            await asyncio.sleep(_PAUSE_SECONDS)
    await asyncio.gather(*(_poll(FeedContext(client, name, lease)) for name in names))


def _claim(unit: Unit, client: VendorClient, lease: str) -> Update:
    state, name = connections.c, client.connection.name
    may_call = exists().where(
        state.name == name, ~state.paused, or_(state.blocked_until.is_(None), state.blocked_until <= func.now())
    )
    offered = among_texts(feeds.c.name, client.connection.offers.feeds)
    due = select(feeds.c.name).where(feeds.c.connection == name, offered, feeds.c.due_at <= func.now(), may_call)
    taken = update(feeds).where(feeds.c.connection == name, feeds.c.name.in_(due.with_for_update(skip_locked=True)))
    return taken.values(lease=lease, due_at=from_now(unit.config.hub.lease_seconds)).returning(feeds.c.name)


async def _poll(context: FeedContext) -> None:
    connection, feed = context.connection, context.feed
    wait = min(connection.settings.poll_seconds, _RESTART_SECONDS if feed.continuous else inf)
    outcome: dict[str, Any] = {"succeeded_at": func.now(), "error": None}
    try:
        try:
            await _run(context)
        finally:
            if context.has_effects:
                await context.commit()
        wait = min(wait, context.next_poll_seconds)
        if feed.continuous:
            wait, outcome = 0, {}
    except (LeaseLost, *DatabaseDown):
        return
    except asyncio.CancelledError:  # the worker stops, and another need not wait for the lease to end
        with suppress(LeaseLost, *DatabaseDown):
            await context.client.transact(lambda unit: context.write(unit, {"lease": None, "due_at": func.now()}))
        raise
    except Exception as error:  # an adapter's bug must show on the feed, and not stop the worker
        outcome = {"error": scrubbed(context.client, explain(error))}
        is_bug = not isinstance(error, AdapterError)
        log.warning("poll_failed", connection=connection.name, feed=feed.name, exc_info=is_bug)
        if isinstance(error, Throttled | Unavailable) and error.retry_after:
            wait = max(wait, error.retry_after)
    ended = {**outcome, **context.take_backlog(), "lease": None, "due_at": from_now(wait)}
    try:
        await context.client.insist(lambda unit: context.write(unit, ended))
    except LeaseLost:
        log.warning("poll_overtaken", connection=connection.name, feed=feed.name)


async def _run(context: FeedContext) -> None:
    """Until the poll ends, its lease is lost, or it is no longer wanted."""
    tasks = [asyncio.ensure_future(context.feed.poll(context)), asyncio.ensure_future(context.keep_lease())]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    next(task for task in tasks if task in done).result()
