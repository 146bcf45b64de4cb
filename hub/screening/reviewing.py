"""An analyst's word on a screening, for holds that no alert stands for and payments that cannot wait for one."""

from datetime import datetime

from sqlalchemy import func, select

from hub.access.roles import Principal
from hub.decisions.deciding import Reason
from hub.decisions.hits import came_after, meaning_of
from hub.decisions.rows import ScreeningRow, lock_all
from hub.decisions.verdicts import record_screening_verdict
from hub.decisions.views import Screening, show
from hub.domain import Verdict
from hub.domain.identity import CORE_SOURCE
from hub.intake import inbox
from hub.records.loading import row_by_id
from hub.routing import transact
from hub.runtime.errors import WrongState
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.store.bulk import among
from hub.store.ids import new_id
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import alerts
from hub.store.tables.screenings import screenings


def submit_screening_verdict(
    hub: Hub, caller: Principal, screening_id: str, body: bytes, verdict: Verdict
) -> Screening:
    """Returns the screening as it then stands."""
    origin = Origin(caller.institution, CORE_SOURCE, message_id=new_id())
    signed = verdict.model_copy(update={"decided_by": verdict.decided_by or caller.name})

    def work(unit: Unit) -> Screening:
        row = ScreeningRow.of(row_by_id(unit, screenings, caller.institution, screening_id, lock=True))
        if row.decision == "block" and meaning_of(verdict) == "release":
            raise WrongState("this screening is blocked, and a block is final")
        inbox.keep(unit, origin, "verdicts", body, caller.name)
        # Whoever releases it may not know that it has changed, so the new content's answers are waited for.
        asking = [it.name for it in show(unit, [row])[0].answers if it.status == "late"] if row.round > 1 else []
        standing = {Reason(*each) for each in row.reasons or ()} - {Reason("missing", name) for name in asking}
        known = _known_at(unit, row, standing, verdict.decided_at) if verdict.decided_at else standing
        record_screening_verdict(unit, origin, caller.name, row, (new_id(), signed), known)
        return show(unit, [lock_all(unit, [row.id])[row.id]])[0]

    with inbox.traced(origin, "verdicts"):
        return transact(hub, caller.institution, work)


def _known_at(unit: Unit, row: ScreeningRow, reasons: set[Reason], decided_at: datetime) -> set[Reason]:
    """A verdict that comes late, or a second time, clears nothing that arose after its date."""
    alert_ids = [each.about for each in reasons if each.kind == "alert"]
    raised = unit.db.execute(select(alerts.c.id, alerts.c.created_at).where(among(alerts.c.id, alert_ids)))
    raised_at = {each.id: each.created_at for each in raised}
    checks = among(deliveries.c.id, [ask["delivery_id"] for ask in row.asks])
    asked_at = unit.db.scalar(select(func.max(deliveries.c.created_at)).where(checks)) or row.created_at
    return {each for each in reasons if not came_after(raised_at.get(each.about, asked_at), decided_at, row)}
