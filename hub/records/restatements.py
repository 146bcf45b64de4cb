"""A vendor's alert that named a customer, and later only an account or a payment.

Whether the later copy adds to the first or corrects it shows only once both are resolved, perhaps when the account
arrives. Until then the alert has both, and its column `carried_over` lists the subjects from before.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from hub.domain import Alert, Record, Subject
from hub.records.resolver import Identity, Resolver
from hub.records.saving import Editor
from hub.runtime.unit import Origin, Unit
from hub.sdk import Finding, Stored

_SUMMARY = (
    "The source of an alert named a customer, and later only a payment of another. The alert stays with the first."
    " Check with the source whom it is about."
)


def settle(
    unit: Unit, institution: str, records: Sequence[Stored[Record]], carried: Mapping[str, Sequence[Any]]
) -> list[Stored[Record]]:
    """Returns the records, with a new version of each alert that has turned out to be corrected."""
    resolver, corrected = Resolver(unit, institution, [held for held in records if held.id in carried]), {}
    for held in records:
        if held.id in carried:
            earlier = [Subject.model_validate(each) for each in carried[held.id]]
            if alert := _corrected(unit, resolver, held, earlier):
                corrected[held.id] = replace(held, record=alert, version=held.version + 1)
    editor = Editor(unit, "alert", set(corrected))
    for hub_id, locked in editor.held.items():
        origin = Origin(institution, locked.row.source, locked.row.connection, locked.message_id)
        editor.replace(origin, hub_id, corrected[hub_id].record)
        locked.carried_over = None
    editor.write()
    return [corrected.get(held.id, held) for held in records]


def _corrected(unit: Unit, resolver: Resolver, held: Stored[Record], earlier: Sequence[Subject]) -> Alert | None:
    alert, found = held.record, resolver.resolve(held)
    assert isinstance(alert, Alert)
    primaries = [pair for pair in zip(alert.subjects, found.named, strict=True) if pair[0].role == "primary"]
    before = _holders([who for subject, who in primaries if subject in earlier])
    payments = {
        name: resolver.resolve(ref.stored)
        for name, ref in zip(alert.transactions, found.payments, strict=True)
        if ref.stored
    }
    if later := [who for subject, who in primaries if subject not in earlier]:
        now = _holders(later)
        if not before or not now or before & now:
            return None
        theirs = {name for name, it in payments.items() if _holders(it.named) & before and not _holders(it.named) & now}
        subjects = tuple(each for each in alert.subjects if each not in earlier)
        kept = tuple(name for name in alert.transactions if name not in theirs)
        return alert.model_copy(update={"subjects": subjects, "transactions": kept})
    if before and _holders(found.parties) and not before & _holders(found.parties):
        finding = Finding(kind="subject_in_doubt", key=held.id, summary=_SUMMARY, record_ids=(held.id,))
        unit.doubts.append((held.institution, finding))
    return None


def _holders(identities: Sequence[Identity]) -> set[str]:
    return {ref.id for who in identities for ref in (who.actor, *who.holders) if ref}
