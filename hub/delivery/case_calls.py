"""Opening a case at a case manager, or adding alerts to one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import select

from hub.cases import membership
from hub.cases.handover import Handover, Result
from hub.cases.states import AWAITING_VERDICT
from hub.config import Connection
from hub.delivery.context import JobContext
from hub.delivery.job import Job, Success
from hub.delivery.services import service_of
from hub.delivery.vendor_view import VendorView, views_of
from hub.domain import Alert, Case, Record
from hub.domain.identity import HUB_SOURCE
from hub.records.loading import load
from hub.runtime.unit import Unit
from hub.sdk import CaseClosed, CaseFile, CaseSink, NotAdded, Stored
from hub.store.bulk import among
from hub.store.tables.records import cases, links


@dataclass(frozen=True)
class CaseWork:
    case: Stored[Case]
    alerts: Sequence[Stored[Alert]]
    view: VendorView
    follows: str | None
    moved: frozenset[str]
    takes_alerts: bool
    is_pointless: bool
    """Whether all the alerts that it was for have gone to other cases."""

    @property
    def records(self) -> list[Stored[Record]]:
        return [self.case, *self.alerts]


async def send_case(job: Job, context: JobContext) -> Success:
    def ended(result: Result, note: str, seen_at: datetime | None = None) -> Success:
        is_skipped = result in ("closed", "not_added", "empty")
        handover = Handover(work.case.id, job.id, result, seen_at)
        return Success("skipped" if is_skipped else "delivered", note, handover=handover)

    sink = service_of(job, context, CaseSink)
    work = await context.load(load_case_work)
    if work.is_pointless:
        return ended("empty", "its alerts have gone to another case")
    file = _case_file(work, context)
    if file.case.external_id is None:
        if external_id := await sink.open(file, context):
            context.link(work.case, external_id)
            return ended("opened", f"opened as {external_id}")
        return ended("no_case", "taken without opening a case")
    if sink.extend is None or not (work.takes_alerts or job.progress.steps or job.progress.in_doubt):
        return ended("not_added", "the case takes no more alerts, so they go into a new one")
    try:
        is_seen_open = await sink.extend(file, context)
    except CaseClosed:
        return ended("closed", "the case takes no more alerts, so they go into a new one", datetime.now(UTC))
    except NotAdded as doubt:
        return ended("not_added", f"{doubt}, so the alerts go into a new case")
    return ended("added" if is_seen_open else "added_unseen", f"added to {file.case.external_id}")


def load_case_work(unit: Unit, connection: Connection, jobs: Sequence[Job]) -> list[CaseWork]:
    case_ids = {job.record_id for job in jobs if job.record_id}
    members, carried = membership.of_cases(unit, case_ids), defaultdict[str, list[str]](list)
    for each in (each for some in members.values() for each in some):
        carried[each.delivery_id].append(each.alert_id)
    acted = {job.id for job in jobs if _may_have_acted(connection, job)}
    for left in membership.departures_of(unit, "case_id", {job.record_id or "" for job in jobs if job.id in acted}):
        if left.delivery_id in acted:  # a look-up after a lost reply needs the request as it was
            carried[left.delivery_id].append(left.alert_id)
    found = load(unit, Case, case_ids, connection.name)
    alerts = load(unit, Alert, {each for job in jobs for each in carried[job.id]}, connection.name)
    departures: defaultdict[str, list[str]] = defaultdict(list)
    for left in membership.departures_of(unit, "alert_id", alerts):
        departures[left.alert_id] += [left.delivery_id] if left.connection == connection.name else []
    earlier = select(links.c.external_id).where(
        links.c.record_id == cases.c.follows, links.c.connection == connection.name
    )
    query = select(cases.c.id, cases.c.state, cases.c.subject_source, earlier.scalar_subquery().label("follows"))
    rows = {row.id: row for row in unit.db.execute(query.where(among(cases.c.id, case_ids)))}
    parts = [
        (job, found[job.record_id or ""], sorted((alerts[each] for each in carried[job.id]), key=_arrival))
        for job in jobs
    ]
    views = views_of(unit, connection, ((job.institution, [case, *some]) for job, case, some in parts))
    work = []
    for job, case, some in parts:
        row, own = rows[case.id], [each for each in members[case.id] if each.delivery_id == job.id]
        moved = frozenset(held.id for held in some if set(departures[held.id]) - {job.id})
        # Whoever decided the case through the API has decided these alerts too.
        takes_alerts = row.state in AWAITING_VERDICT or (row.state == "decided" and all(each.confirmed for each in own))
        is_for_alerts = case.source == HUB_SOURCE and (row.subject_source is None or case.external_id is not None)
        work.append(
            CaseWork(case, some, views[job.institution], row.follows, moved, takes_alerts, is_for_alerts and not some)
        )
    return work


def _arrival(alert: Stored[Alert]) -> tuple[datetime, str]:
    return alert.received_at, alert.id


def _may_have_acted(connection: Connection, job: Job) -> bool:
    if not job.progress.steps:
        return job.progress.in_doubt is not None
    unsafe = {each.name for each in connection.adapter.manifest.operations if not each.repeat_safe}
    return job.progress.in_doubt is not None or any(step.partition(":")[0] in unsafe for step in job.progress.steps)


def _case_file(work: CaseWork, context: JobContext) -> CaseFile:
    view, url = work.view, context.client.hub.config.hub.url
    context.note_shown(view, work.records)
    page = url.at("cases/{id}", id=work.case.id) if url else None
    alerts = tuple(map(view.record, work.alerts))
    return CaseFile(
        view.case(work.case, work.alerts), alerts, view.dossier(work.records), page, work.follows, work.moved
    )
