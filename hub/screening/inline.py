"""A check made by the API itself, without the wait for a worker."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from sqlalchemy import select, text

from hub.delivery.context import JobContext, Line
from hub.delivery.job import Job
from hub.domain import Record
from hub.runtime.dossiers import load_dossier
from hub.runtime.unit import Unit
from hub.sdk import Dossier, Stored
from hub.store.bulk import id_list
from hub.store.tables.records import links

R = TypeVar("R", bound=Record)

_LINKS = select(links).where(text("record_id = ANY(CAST(:ids AS uuid[]))"))


class Brief:
    """A record and its dossier, loaded once for all vendors. It is unmasked, so adapters get it only by a context."""

    def __init__(self, unit: Unit, subject: Stored[Record], *, is_new: bool) -> None:
        self._config, self._subject = unit.config, subject
        self._dossier, self.missing = load_dossier(unit, subject.institution, [subject])
        ids = {subject.id, *(held.id for held in (*self._dossier.actors.values(), *self._dossier.accounts.values()))}
        if is_new:
            ids.remove(subject.id)
        rows = unit.db.execute(_LINKS, {"ids": id_list(ids)}) if ids else ()
        self._links = {(row.record_id, row.connection): row for row in rows}

    def subject_for(self, connection: str) -> Stored[Record]:
        return self._linked(self._subject, connection)

    def dossier_for(self, connection: str) -> Dossier:
        def all_linked(records: Mapping[str, Stored[R]]) -> dict[str, Stored[R]]:
            return {source_id: self._linked(held, connection) for source_id, held in records.items()}

        whole, site = self._dossier, self._config.site(self._subject.institution, connection)
        return Dossier(site, all_linked(whole.actors), all_linked(whole.accounts), all_linked(whole.transactions))

    def _linked(self, held: Stored[R], connection: str) -> Stored[R]:
        link = self._links.get((held.id, connection))
        return replace(held, external_id=link.external_id, sent_version=link.version) if link else held


class InlineContext(JobContext):
    """Its delivery was committed with a sending mark, and with its dossier at hand the call needs no transaction."""

    def __init__(self, line: Line, job: Job, brief: Brief, *, is_ailing: bool) -> None:
        job.subject = brief.subject_for(line.connection.name)
        super().__init__(line, job)
        self.is_ailing = is_ailing
        """Whether the connection's last call failed, so that the breaker must hear of a success."""
        self.missing |= brief.missing
        self._dossier = self.masking.dossier(brief.dossier_for(line.connection.name))
        self._is_marked = True

    async def dossier(self, records: Sequence[Stored[Record]]) -> Dossier:
        if [held.id for held in records] == [self.job.record_id]:
            return self._dossier
        return await super().dossier(records)

    async def commit(self) -> None:
        self._is_marked = False
        await super().commit()

    async def _before_unsafe_call(self) -> None:
        """The mark stands for one call. A second, as for the other leg of an on-us payment, needs its own."""
        if not self._is_marked:
            await super()._before_unsafe_call()
        self._is_marked = False

    async def _after_unsafe_step(self) -> None:
        """The result is stored with the decision. Until then the mark stays, so a crash cannot cause a repeat."""
