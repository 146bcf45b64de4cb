"""Records and verdicts that the institution's own systems send to the API."""

from collections.abc import Sequence
from typing import Literal

from hub.access.roles import Principal
from hub.audit import trail
from hub.cases.verdict_history import RecordedVerdict
from hub.cases.verdicts import NewVerdict, record_verdicts
from hub.domain import Record, Verdict
from hub.domain.identity import CORE_SOURCE
from hub.intake import inbox
from hub.intake.records import take_records
from hub.records.saving import Prepared, Status, prepare
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.store.ids import new_id


def submit_records(
    hub: Hub, caller: Principal, source: str, channel: str, body: bytes, records: Sequence[Record]
) -> list[tuple[Prepared, Status]]:
    origin = Origin(caller.institution, source, message_id=new_id())
    items = [prepare(record, origin) for record in records]

    def work(unit: Unit) -> list[Status]:
        inbox.keep(unit, origin, channel, body, caller.name)
        trail.record(unit, origin.institution, caller.name, f"{channel}.submitted", origin.message_id)
        return take_records(unit, origin, items)

    with inbox.traced(origin, channel):
        return list(zip(items, transact(hub, caller.institution, work), strict=True))


def submit_verdict(
    hub: Hub, caller: Principal, target: Literal["alert", "case"], record_id: str, body: bytes, verdict: Verdict
) -> RecordedVerdict:
    origin = Origin(caller.institution, CORE_SOURCE, message_id=new_id())
    signed = verdict.model_copy(update={"decided_by": verdict.decided_by or caller.name})

    def work(unit: Unit) -> RecordedVerdict:
        new = NewVerdict(target, record_id, caller.institution, signed)
        [given] = record_verdicts(unit, origin, caller.name, [new], unit.now)
        inbox.keep(unit, origin, "verdicts", body, caller.name)
        return given

    with inbox.traced(origin, "verdicts"):
        return transact(hub, caller.institution, work)
