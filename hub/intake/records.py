"""Taking in canonical records, wherever they come from."""

from collections import defaultdict
from collections.abc import Sequence

from hub.cases.submitted import take_cases
from hub.domain import Actor, Case
from hub.domain.identity import derived_id
from hub.intake.assessment_order import SeenAssessments, place
from hub.intake.payment_updates import catch_up
from hub.records.lookup import look_up
from hub.records.saving import Editor, Prepared, Status, prepare, save
from hub.runtime.unit import Origin, Unit
from hub.sdk import Assessment, Finding

_IN_DOUBT = (
    "A vendor gave a customer two risk ratings on one day, and its dates do not show which came last. Check the"
    " customer's rating at the vendor."
)


def take_records(unit: Unit, origin: Origin, items: Sequence[Prepared], *, only_new: bool = False) -> list[Status]:
    statuses = save(unit, origin, items, only_new=only_new)
    written = [item for item, status in zip(items, statuses, strict=True) if status in ("created", "updated")]
    if not origin.connection:  # updates come in files, whose source is never a vendor
        catch_up(unit, origin, written)
    if submitted := {item.id: item.record for item in written if isinstance(item.record, Case)}:
        take_cases(unit, origin, submitted)
    return statuses


def take_assessments(unit: Unit, origin: Origin, items: Sequence[Assessment]) -> bool:
    """Put a vendor's risk assessments on the institution's own actors. Returns whether any was new."""
    refs = look_up(unit, origin.institution, origin.source, "actor", [item.actor for item in items])
    editor, changed = Editor(unit, "actor", {ref.id for ref in refs}), False
    unknown: defaultdict[str, dict[str, Actor]] = defaultdict(dict)
    given = [item.assessment.model_copy(update={"assessed_by": origin.connection}) for item in items]
    seen = SeenAssessments(unit, origin.institution, [(ref.id, each) for ref, each in zip(refs, given, strict=True)])
    for ref, item, assessment in zip(refs, items, given, strict=True):
        is_repeat = seen.note(ref.id, assessment)
        if held := editor.held.get(ref.id):
            assert isinstance(held.record, Actor)
            actor, is_in_doubt = place(held.record, assessment, item.previous_rating, is_repeat=is_repeat)
            changed |= editor.replace(origin, ref.id, actor) or is_in_doubt
            if is_in_doubt and assessment.assessed_at:
                key = derived_id(ref.id, origin.source, assessment.type, assessment.assessed_at.date().isoformat())
                finding = Finding(kind="risk_in_doubt", key=key, summary=_IN_DOUBT, record_ids=(ref.id,))
                unit.doubts.append((origin.institution, finding))
        else:
            actor = unknown[ref.source].get(ref.id) or Actor(source_id=ref.source_id, name=item.name)
            unknown[ref.source][ref.id] = actor.assessed(assessment)
    editor.write()
    for source, actors in unknown.items():
        as_own = Origin(origin.institution, source, origin.connection, origin.message_id)
        save(unit, as_own, [prepare(actor, as_own) for actor in actors.values()])
    return changed or bool(unknown)
