"""The context of a poll. A feed's `due_at` is also its lease, which fences all that the poll commits."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, BinaryIO

import structlog
from sqlalchemy import func, select, update

from hub.delivery.context import HubContext, VendorClient
from hub.delivery.effects import apply_effects
from hub.delivery.job import LeaseLost
from hub.imports.jobs import BY_CONNECTION, accept
from hub.intake import own_messages
from hub.runtime.unit import Unit
from hub.sdk import ImportOptions, Unavailable
from hub.sdk.context import Effects, Progress
from hub.store.database import DatabaseDown
from hub.store.tables.deliveries import connections, feeds

log = structlog.get_logger()

_LOOK_SECONDS = 1


def from_now(seconds: float) -> Any:
    return func.clock_timestamp() + timedelta(seconds=seconds)


class FeedContext(HubContext):
    def __init__(self, client: VendorClient, feed: str, lease: str) -> None:
        super().__init__(client, client.connection.institution, lease, datetime.now(UTC), Progress())
        self.feed = client.connection.offers.feeds[feed]
        self._own_row = update(feeds).where(
            feeds.c.connection == client.connection.name, feeds.c.name == feed, feeds.c.lease == lease
        )
        self._last_taking: asyncio.Future[bool] | None = None
        """Whether the latest batch or file was committed."""

    def _hold_lease(self, unit: Unit) -> None:
        self.write(unit, {"due_at": from_now(unit.config.hub.lease_seconds)})

    def write(self, unit: Unit, columns: dict[str, Any]) -> None:
        if not unit.db.execute(self._own_row.values(columns)).rowcount:
            raise LeaseLost

    def take_backlog(self) -> dict[str, Any]:
        """The columns for what the adapter has noted since it was last asked."""
        backlog, self._backlog = self._backlog, None
        return {} if backlog is None else {"backlog": backlog}

    @property
    def next_poll_seconds(self) -> float:
        return max(self._next_poll_seconds, _LOOK_SECONDS)

    async def keep_lease(self) -> None:
        """Returns when a continuous feed is to stop."""
        seconds = self.client.hub.config.hub.lease_seconds / 3
        while True:
            await asyncio.sleep(min(seconds, _LOOK_SECONDS) if self.feed.continuous else seconds)
            if not await self.client.insist(partial(self._renew, self.take_backlog() if self.feed.continuous else {})):
                return

    def _renew(self, news: dict[str, Any], unit: Unit) -> bool:
        sign_of_life = {"succeeded_at": func.now(), "error": None} if news else {}
        self.write(unit, {"due_at": from_now(unit.config.hub.lease_seconds), **news, **sign_of_life})
        if not self.feed.continuous:
            return True
        name = self.connection.name
        is_paused = unit.db.scalar(select(connections.c.paused).where(connections.c.name == name))
        return not is_paused and unit.config.connections.get(name) is self.connection

    async def take_messages(self, channel: str, messages: Mapping[str, bytes], marks: Mapping[str, object]) -> None:
        hub, connection = self.client.hub, self.connection
        async with self._in_turn() as wait_for_turn:
            read = await self.client.in_thread(own_messages.read_messages, connection, channel, messages)
            await wait_for_turn()
            try:
                await self._commit_with(marks, lambda unit: own_messages.take_messages(unit, connection, channel, read))
            except (LeaseLost, *DatabaseDown):
                raise
            except Exception as error:
                is_bug = not isinstance(error, own_messages.REFUSALS)
                log.warning("batch_failed", connection=connection.name, channel=channel, exc_info=is_bug)
                read = await self.client.in_thread(own_messages.with_faults_found, hub, connection, channel, read)
                await self._commit_with(marks, lambda unit: own_messages.take_messages(unit, connection, channel, read))

    async def take_file(self, name: str, file: BinaryIO, options: ImportOptions, marks: Mapping[str, object]) -> None:
        actor = BY_CONNECTION + self.connection.name

        def work(unit: Unit) -> None:
            accept(unit, self.institution, actor, name, file, options, background=True)
            unit.count(self.institution, self.connection.name, "messages")  # or the connection would count as silent

        async with self._in_turn() as wait_for_turn:
            await wait_for_turn()
            await self._commit_with(marks, work)

    @asynccontextmanager
    async def _in_turn(self) -> AsyncIterator[Callable[[], Awaitable[None]]]:
        earlier, own = self._last_taking, asyncio.get_running_loop().create_future()
        self._last_taking = own

        async def wait_for_turn() -> None:
            if earlier and not await asyncio.shield(earlier):
                raise Unavailable("what came before this could not be stored")

        is_committed = False
        try:
            yield wait_for_turn
            is_committed = True
        finally:
            own.set_result(is_committed)

    async def _commit_with(self, marks: Mapping[str, object], work: Callable[[Unit], object]) -> None:
        """Once only: after a commit whose reply was lost, the next poll learns from the marks whether it happened."""

        def whole(unit: Unit) -> None:
            work(unit)
            apply_effects(unit, self.connection, Effects(memory=dict(marks)), self.institution)
            self._hold_lease(unit)  # last, so that its row is free to be renewed meanwhile

        for key in marks:  # or an older value that is still buffered would be committed over it
            self._effects.memory.pop(key, None)
        await self.client.transact(whole)
