"""Laying a vendor's new copy of a record over the stored one."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeVar

from hub.domain.alert import Alert, Subject
from hub.domain.base import Record
from hub.domain.codes import bank_key, looks_like_iban, normalise_account_number
from hub.domain.guesses import without_refuted_guesses
from hub.domain.jsontext import dump_json, parse_trusted_json

R = TypeVar("R", bound=Record)

_NOTHING: tuple[Any, ...] = (None, "", [], {})


def is_older(copy: Record, stored: Record) -> bool:
    return bool(
        stored.source_updated_at and copy.source_updated_at and copy.source_updated_at < stored.source_updated_at
    )


def merge_copy(stored: R, copy: R) -> R:
    """A thinner copy erases nothing, but a corrected subject replaces the wrong one, and a statement a guess."""
    pair: tuple[Record, Record] = stored, copy
    if isinstance(stored, Alert) and isinstance(copy, Alert):
        kept = _without_corrected_subjects(without_refuted_guesses(stored, copy), copy)
        pair = kept, without_refuted_guesses(copy, stored)
    old, new = (parse_trusted_json(dump_json(each.model_dump(exclude_defaults=True))) for each in pair)
    merged = type(copy).model_validate(overlay(old, new))
    return _with_one_role_each(merged) if isinstance(merged, Alert) and merged.kind == "mule_network" else merged


def contradicts(copy: Alert, stored: Alert) -> bool:
    """Whether the copy would correct whom the stored alert is about."""
    kept = _without_corrected_subjects(stored, copy)
    return len(kept.subjects) < len(stored.subjects) or len(kept.transactions) < len(stored.transactions)


def carried_over(stored: Alert, copy: Alert, before: Sequence[Subject]) -> list[Subject]:
    """The primary subjects that stay only because the copy names something else in a way that cannot be compared.

    One may give a customer, and the next an account. `before` are those that were carried over so far.
    """
    ours, theirs = ([each for each in alert.subjects if each.role == "primary"] for alert in (stored, copy))
    adds_subject = any(all(_is_same_subject(old, new) is None for old in ours) for new in theirs)
    adds_payment = not theirs and not set(copy.transactions) <= set(stored.transactions)
    return [
        old
        for old in (ours if stored.kind != "mule_network" and (adds_subject or adds_payment) else before)
        if _identifiers(old) and all(_is_same_subject(old, new) is None for new in theirs)
    ]


def _with_one_role_each(network: R) -> R:
    """The only suspect in a network is its primary subject until there is a second."""
    assert isinstance(network, Alert)
    related = [each for each in network.subjects if each.role == "related"]
    subjects = tuple(
        each
        for each in network.subjects
        if each.role != "primary" or not any(_is_same_subject(each, other) for other in related)
    )
    return network.model_copy(update={"subjects": subjects})


def _without_corrected_subjects(stored: Alert, copy: Alert) -> Alert:
    """Another suspect in a network is no correction: the network has grown."""
    primaries = [subject for subject in copy.subjects if subject.role == "primary"]
    if stored.kind == "mule_network":
        return stored
    has_other_payments = copy.transactions and set(copy.transactions).isdisjoint(stored.transactions)
    if not primaries:  # then its payments say whom it is about
        is_corrected = has_other_payments and not stored.primary_subject
        return stored.model_copy(update={"transactions": ()}) if is_corrected else stored
    subjects = []
    for subject in stored.subjects:
        likeness = {_is_same_subject(subject, new): new for new in primaries} if subject.role == "primary" else {}
        if same := likeness.get(True):  # perhaps with its name or number spelt anew
            subjects.append(subject.model_copy(update=same.model_dump(exclude_none=True)))
        elif False not in likeness:
            subjects.append(subject)
    is_corrected = has_other_payments and len(subjects) < len(stored.subjects)
    payments = () if is_corrected else stored.transactions
    return stored.model_copy(update={"subjects": tuple(subjects), "transactions": payments})


def _is_same_subject(old: Subject, new: Subject) -> bool | None:
    """None where they have no kind of identifier in common, so that neither contradicts the other."""
    ours, theirs = _identifiers(old), _identifiers(new)
    shared = ours.keys() & theirs.keys()
    if not shared - {"bank"}:
        return False if not ours and old.name and new.name and old.name != new.name else None
    return all(ours[name] == theirs[name] for name in shared)


def _identifiers(subject: Subject) -> dict[str, str]:
    number = normalise_account_number(subject.account_number or "")
    bank = None if looks_like_iban(number) or not subject.bank else bank_key(subject.bank)
    found = {"actor": subject.actor_id, "account": subject.account_id, "number": number, "bank": bank}
    return {name: value for name, value in found.items() if value}


def overlay(stored: dict[str, Any], copy: dict[str, Any]) -> dict[str, Any]:
    """What `copy` states wins; what it leaves out is kept.

    Vendors send the same alert by several ways, some with less in them. A list item that is only a thinner copy
    of a stored item is dropped, a fuller one replaces it, and a new one is added.
    """
    merged = dict(stored)
    for key, new in copy.items():
        old = stored.get(key)
        if isinstance(new, dict) and isinstance(old, dict):
            merged[key] = overlay(old, new)
        elif isinstance(new, list) and isinstance(old, list):
            merged[key] = _union(old, new)
        elif new not in _NOTHING or key not in stored:
            merged[key] = new
    return merged


def _union(stored: list[Any], copy: list[Any]) -> list[Any]:
    if not any(isinstance(item, dict | list) for item in (*stored, *copy)):
        return [*stored, *(Counter(copy) - Counter(stored)).elements()]
    merged = list(stored)
    unclaimed = list(range(len(stored)))
    for new in copy:
        place = next((index for index in unclaimed if stored[index] == new), None)
        if place is None:
            place = next((index for index in unclaimed if _same_thing(stored[index], new)), None)
        if place is None:
            merged.append(new)
        else:
            unclaimed.remove(place)
            merged[place] = overlay(stored[place], new) if isinstance(new, dict) else new
    return merged


def _same_thing(old: Any, new: Any) -> bool:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return False
    shared = {key for key in old.keys() & new.keys() if old[key] not in _NOTHING and new[key] not in _NOTHING}
    for identity in ("source_id", "code"):
        if identity in shared:
            return bool(old[identity] == new[identity])
    if old.get("role") != new.get("role"):
        return False
    return bool(shared) and all(old[key] == new[key] for key in shared)
