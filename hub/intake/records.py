"""Taking in canonical records, wherever they come from."""

from collections.abc import Sequence

from sqlalchemy import select

from hub.cases import membership
from hub.domain import Actor, Case
from hub.domain.identity import CORE_SOURCE, record_id
from hub.intake.payment_updates import catch_up
from hub.records.saving import Editor, Prepared, Status, prepare, save
from hub.runtime.unit import Origin, Unit
from hub.sdk import Assessment
from hub.store.bulk import among
from hub.store.tables.records import cases


def take_records(unit: Unit, origin: Origin, items: Sequence[Prepared], *, only_new: bool = False) -> list[Status]:
    case_ids = [item.id for item in items if item.type == "case"]
    decided = _closed_or_decided(unit, case_ids) if case_ids else set()
    statuses = save(unit, origin, items, only_new=only_new)
    written = [item for item, status in zip(items, statuses, strict=True) if status in ("created", "updated")]
    if not origin.connection:  # updates come in files, whose source is never a vendor
        catch_up(unit, origin, written)
    if case_ids:
        for item in written:
            if isinstance(item.record, Case):
                membership.enlist(unit, origin, item.id, item.record, was_open=item.id not in decided)
    return statuses


def _closed_or_decided(unit: Unit, case_ids: list[str]) -> set[str]:
    done = (cases.c.status == "closed") | cases.c.verdict_id.is_not(None)
    return set(unit.db.execute(select(cases.c.id).where(among(cases.c.id, case_ids), done)).scalars())


def take_assessments(unit: Unit, origin: Origin, items: Sequence[Assessment]) -> bool:
    """Put a vendor's risk assessments on the institution's own actors. Returns whether any was new."""
    ids = [record_id(origin.institution, CORE_SOURCE, "actor", item.actor) for item in items]
    signed = [item.assessment.model_copy(update={"assessed_by": origin.connection}) for item in items]
    editor, changed = Editor(unit, "actor", set(ids)), False
    unknown: dict[str, Actor] = {}
    for hub_id, item, assessment in zip(ids, items, signed, strict=True):
        if held := editor.held.get(hub_id):
            assert isinstance(held.record, Actor)
            changed |= editor.replace(origin, hub_id, held.record.assessed(assessment))
        else:
            unknown[hub_id] = unknown.get(hub_id, Actor(source_id=item.actor, name=item.name)).assessed(assessment)
    editor.write()
    as_core = Origin(origin.institution, CORE_SOURCE, origin.connection, origin.message_id)
    save(unit, as_core, [prepare(actor, as_core) for actor in unknown.values()])
    return changed or bool(unknown)
