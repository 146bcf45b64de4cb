"""Running a connection's feeds. A feed's `due_at` is also its lease, so one worker polls it at a time."""

import asyncio
from datetime import UTC, datetime, timedelta
from typing import Any

import structlog
from sqlalchemy import Update, exists, func, or_, select, update

from hub.delivery.context import HubContext, VendorClient
from hub.delivery.job import LeaseLost
from hub.delivery.notes import explain, scrubbed
from hub.runtime.unit import Unit
from hub.sdk import AdapterError, Throttled, Unavailable
from hub.sdk.context import Progress
from hub.store.bulk import among_texts
from hub.store.database import DatabaseDown
from hub.store.ids import new_id
from hub.store.tables.deliveries import connections, feeds

log = structlog.get_logger()

_PAUSE_SECONDS = 0.2


class _PollContext(HubContext):
    def __init__(self, client: VendorClient, feed: str, lease: str) -> None:
        super().__init__(client, client.connection.institution, lease, datetime.now(UTC), Progress())
        self._own_row = update(feeds).where(
            feeds.c.connection == client.connection.name, feeds.c.name == feed, feeds.c.lease == lease
        )

    def _hold_lease(self, unit: Unit) -> None:
        self.write(unit, {"due_at": _from_now(unit.config.hub.lease_seconds)})

    def write(self, unit: Unit, columns: dict[str, Any]) -> None:
        if not unit.db.execute(self._own_row.values(columns)).rowcount:
            raise LeaseLost

    async def keep_lease(self) -> None:
        while True:
            await asyncio.sleep(self.client.hub.config.hub.lease_seconds / 3)
            await self.client.insist(self._hold_lease)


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
    await asyncio.gather(*(_poll(_PollContext(client, name, lease), name) for name in names))


def _claim(unit: Unit, client: VendorClient, lease: str) -> Update:
    state, name = connections.c, client.connection.name
    may_call = exists().where(
        state.name == name, ~state.paused, or_(state.blocked_until.is_(None), state.blocked_until <= func.now())
    )
    offered = among_texts(feeds.c.name, client.connection.offers.feeds)
    due = select(feeds.c.name).where(feeds.c.connection == name, offered, feeds.c.due_at <= func.now(), may_call)
    taken = update(feeds).where(feeds.c.connection == name, feeds.c.name.in_(due.with_for_update(skip_locked=True)))
    return taken.values(lease=lease, due_at=_from_now(unit.config.hub.lease_seconds)).returning(feeds.c.name)


async def _poll(context: _PollContext, feed: str) -> None:
    connection, heartbeat = context.connection, asyncio.create_task(context.keep_lease())
    wait = connection.settings.poll_seconds
    outcome: dict[str, Any] = {"succeeded_at": func.now(), "error": None}
    try:
        try:
            await connection.offers.feeds[feed].poll(context)
        finally:
            if context.has_effects:
                await context.commit()
    except (LeaseLost, *DatabaseDown):
        return
    except Exception as error:  # an adapter's bug must show on the feed, and not stop the worker
        outcome = {"error": scrubbed(context.client, explain(error))}
        log.warning("poll_failed", connection=connection.name, feed=feed, exc_info=not isinstance(error, AdapterError))
        if isinstance(error, Throttled | Unavailable) and error.retry_after:
            wait = max(wait, error.retry_after)
    finally:
        heartbeat.cancel()
        await asyncio.gather(heartbeat, return_exceptions=True)
    try:
        await context.client.insist(
            lambda unit: context.write(unit, {**outcome, "lease": None, "due_at": _from_now(wait)})
        )
    except LeaseLost:
        log.warning("poll_overtaken", connection=connection.name, feed=feed)


def _from_now(seconds: float) -> Any:
    return func.now() + timedelta(seconds=seconds)
