"""The SDK's `Context` on Postgres. Each use is a short transaction of its own: none is open during a call."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache, cached_property, partial
from typing import TypeVar

from sqlalchemy import Text, func, select

from hub.config import Connection
from hub.delivery import watching
from hub.delivery.effects import apply_effects, read_memory
from hub.delivery.job import Job, LeaseLost
from hub.delivery.limits import take_turn
from hub.delivery.loading import LoadAll, Loader
from hub.delivery.progress import save_progress
from hub.delivery.vendor_view import VendorView, masked
from hub.domain import Actor, Alert, Case, Record, identity
from hub.domain.identity import CORE_SOURCE, RECORD_TYPES
from hub.records.dossiers import Consulted
from hub.records.loading import load, load_versions
from hub.records.lookup import look_up
from hub.records.originals import load_original
from hub.routing import transact
from hub.runtime.coalescing import Batches
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.sdk import Context, Dossier, Original, Stored
from hub.sdk.context import Effects, Progress
from hub.sdk.exchanges import Exchange
from hub.sdk.transport import Transport
from hub.store.database import DatabaseDown
from hub.store.ids import is_id
from hub.store.tables.records import alerts

T = TypeVar("T")
R = TypeVar("R", bound=Record)

_PATIENCE_SECONDS = 60
_THREADS_EACH = 6


@dataclass(frozen=True)
class VendorClient:
    """One process's client for one vendor."""

    hub: Hub
    connection: Connection
    transport: Transport

    @property
    def threads(self) -> Executor:
        return _threads_of(self.connection.institution)

    async def transact(self, work: Callable[[Unit], T]) -> T:
        return await self.in_thread(transact, self.hub, self.connection.scope, work)

    async def in_thread(self, work: Callable[..., T], *arguments: object) -> T:
        return await asyncio.get_running_loop().run_in_executor(self.threads, copy_context().run, work, *arguments)

    @cached_property
    def saving(self) -> Batches[tuple[Job, Effects], float]:
        """Sending marks that are ready together share a transaction."""
        hub, connection = self.hub, self.connection
        return Batches(
            lambda some: transact(hub, connection.scope, lambda unit: save_progress(unit, connection, some)),
            self.threads,
        )

    async def insist(self, work: Callable[[Unit], T]) -> T:
        return await insist(lambda: self.transact(work))


@cache
def _threads_of(institution: str) -> Executor:
    """Each institution has its own, so that one whose transactions are slow takes no other's threads or connections."""
    return ThreadPoolExecutor(_THREADS_EACH, "delivery")


async def insist(write: Callable[[], Awaitable[T]]) -> T:
    """For what a vendor has answered: waiting out a restart of Postgres is better than leaving it in doubt."""
    give_up_at = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return await write()
        except DatabaseDown:
            if time.monotonic() > give_up_at:
                raise
            await asyncio.sleep(0.25)


class HubContext(Context):
    def __init__(
        self, client: VendorClient, institution: str, work_id: str, created_at: datetime, progress: Progress
    ) -> None:
        super().__init__(work_id, created_at, client.transport, progress)
        self.client, self.connection, self.institution = client, client.connection, institution
        self.requests = 0
        self._shown: list[tuple[VendorView, Sequence[Stored[Record]], bool]] = []
        """Records whose dossier the adapter has had, and whether they were as they are now."""
        self.views: list[VendorView] = []
        """Those through which the adapter has been shown records."""

    @property
    def has_effects(self) -> bool:
        return bool(self._effects)

    def take_effects(self) -> Effects:
        effects, self._effects = self._effects, Effects()
        return effects

    async def commit(self) -> None:
        def work(unit: Unit) -> None:
            self._hold_lease(unit)
            apply_effects(unit, self.connection, self._effects, self.institution)

        await self.client.insist(work)
        self.take_effects()

    def _hold_lease(self, unit: Unit) -> None:
        """Where the work has a lease, raises `LeaseLost` if it has gone."""

    async def find(self, kind: type[R], record_id: str) -> Stored[R] | None:
        def work(unit: Unit) -> Stored[R] | None:
            name, record_type = self.connection.name, RECORD_TYPES[kind]
            ids = [record_id] if is_id(record_id) else []
            if record_type in ("alert", "case"):
                ids += [
                    identity.record_id(self.institution, each, record_type, record_id) for each in (name, CORE_SOURCE)
                ]
            else:
                ids.append(look_up(unit, self.institution, name, record_type, [record_id])[0].id)
            found = load(unit, kind, ids, name)
            own = next(
                (found[each] for each in ids if each in found and found[each].institution == self.institution), None
            )
            return self.new_view(unit, [own]).record(own) if own else None

        return await self.client.transact(work)

    async def dossier(self, records: Sequence[Stored[Record]]) -> Dossier:
        """From the view that showed these records, so that the two agree even if more has arrived since."""
        for view in reversed(self.views):
            if (stored := view.as_stored(records)) is not None:
                break
        else:
            view, stored = await self.client.transact(lambda unit: self._load_again(unit, records))
        self._shown.append((view, stored, False))
        return view.dossier(stored)

    def note_shown(self, view: VendorView, records: Sequence[Stored[Record]]) -> None:
        """For records as they are now. If the work stops for want of something, a change of theirs revives it too."""
        self.views.append(view)
        self._shown.append((view, records, True))

    def consulted(self) -> Consulted:
        found = Consulted()
        for view, records, is_current in self._shown:
            found.add(view.consulted(records))
            found.versions.update((held.id, held.version) for held in records if is_current)
        return found

    def new_view(self, unit: Unit, records: Sequence[Stored[Record]]) -> VendorView:
        self.views.append(VendorView(unit, self.connection, self.institution, records))
        return self.views[-1]

    def _load_again(self, unit: Unit, shown: Sequence[Stored[Record]]) -> tuple[VendorView, list[Stored[Record]]]:
        """One that the adapter made itself is in the vendor's ids."""
        name = self.connection.name
        found = load_versions(
            unit, [(RECORD_TYPES[type(it.record)], it.id, it.version) for it in shown if is_id(it.id)], name
        )
        stored = [found.get((held.id, held.version)) or replace(held, source=name) for held in shown]
        return self.new_view(unit, stored), stored

    async def original(self, stored: Stored[Record]) -> Original | None:
        if self.connection.masking:  # an original holds every field
            return None
        return await self.client.transact(lambda unit: load_original(unit, stored))

    async def watched_cases(self) -> list[Stored[Case]]:
        walks = partial(watching.case_walks, self.connection.name)
        return [each async for page in self._pages(walks) for each in page]

    async def undecided_alerts(self, prefix: str = "") -> list[Stored[Alert]]:
        walks = partial(watching.alert_walks, self.connection.name, prefix)
        return [each async for page in self._pages(walks) for each in page]

    def cases_to_poll(self) -> AsyncIterator[list[Stored[Case]]]:
        return self._pages(partial(watching.case_walks, self.connection.name), "hub/polled/cases")

    def alerts_to_poll(self, prefix: str = "") -> AsyncIterator[list[Stored[Alert]]]:
        return self._pages(partial(watching.alert_walks, self.connection.name, prefix), f"hub/polled/alerts/{prefix}")

    async def linked_actors(self, after: str | None = None) -> list[Stored[Actor]]:
        page = await self.client.transact(lambda unit: watching.linked_actors(unit, self.connection.name, after))
        return masked(self.connection, page)

    async def _pages(
        self, walks: Callable[[datetime | None, datetime], Sequence[watching.Walk[R]]], mark: str | None = None
    ) -> AsyncIterator[list[Stored[R]]]:
        """`mark` is the key under which the last whole round is remembered. Without one, all are due."""
        now, last = datetime.now(UTC), await self.recall(mark) if mark else None
        for walk in walks(datetime.fromisoformat(last) if last else None, now):
            while (page := await self.client.transact(walk)) is not None:
                walk.advance()
                if page:
                    yield masked(self.connection, page)
        if mark:
            self.remember(mark, now.isoformat())

    async def count_alerts(self, prefix: str, since: datetime, until: datetime, extra: Mapping[str, str]) -> int:
        query = select(func.count()).where(
            alerts.c.connection == self.connection.name,
            alerts.c.source_id.startswith(prefix, autoescape=True),
            alerts.c.created_at > since,
            alerts.c.created_at <= until,
            *(func.json_extract_path_text(alerts.c.data, "extra", key, type_=Text) == extra[key] for key in extra),
        )
        return await self.client.in_thread(self._report, lambda unit: unit.db.execute(query).scalar_one())

    def _report(self, query: Callable[[Unit], T]) -> T:
        with self.client.hub.unit(self.connection.scope, reporting=True) as unit:
            return query(unit)

    async def _read_memory(self, key: str, *, exact: bool) -> dict[str, object]:
        return await self.client.transact(lambda unit: read_memory(unit, self.connection, key, exact=exact))

    async def _pace(self) -> None:
        if self.connection.settings.rate_limit:
            turn = await self.client.in_thread(take_turn, self.client.hub, self.connection)
            await asyncio.sleep(turn - time.monotonic())
        self.requests += 1


class JobContext(HubContext):
    def __init__(self, client: VendorClient, job: Job, loader: Loader | None = None) -> None:
        super().__init__(client, job.institution, job.id, job.created_at, job.progress)
        self.job, self.shadow = job, job.shadow
        self.has_unsaved_result, self.keeps_links = False, True
        self._loader = loader
        self.exchanges: list[Exchange] = []
        self._exchanges = self.exchanges
        self.views += [job.view] if job.view else []

    async def load(self, load_all: LoadAll[T]) -> T:
        """What this job needs. `load_all` may be given the jobs that are next in line too."""
        return await (self._loader or Loader(self.client.transact, self.connection, tuple)).load(self.job, load_all)

    def keep_requests(self) -> list[str]:
        """From now on, the text of each request is added to the list, which outlives the attempt."""
        self._sent = self.job.progress.steps["requests"] = list(self.job.progress.steps.get("requests", ()))
        return self._sent

    def link(self, stored: Stored[Record], external_id: str) -> None:
        if self.keeps_links:
            super().link(stored, external_id)

    async def own_view(self) -> VendorView:
        """Of the job's subject, if it has one."""
        if self.job.view is None:
            records = [self.job.subject] if self.job.subject else []
            self.job.view = await self.client.transact(lambda unit: self.new_view(unit, records))
        return self.job.view

    async def commit(self) -> None:
        lease_ends = await insist(partial(self.client.saving.submit, self.job.id, (self.job, self._effects)))
        if not lease_ends:
            raise LeaseLost
        self.job.lease_ends, self.has_unsaved_result = lease_ends, False
        self.take_effects()

    async def _after_unsafe_step(self) -> None:
        """Most are an attempt's last act. The result is stored before the next request, or at once with the ending."""
        self.has_unsaved_result = True

    async def _pace(self) -> None:
        if self.has_unsaved_result:
            await self.commit()
        await super()._pace()
        if time.monotonic() > self.job.lease_ends:  # as after this process was frozen
            raise LeaseLost

    async def _before_unsafe_call(self) -> None:
        try:
            await self.commit()
        except BaseException:
            self.job.progress.in_doubt = None  # the call is not made
            raise
