"""Laying a vendor's new copy of a record over the stored one."""

from collections import Counter
from typing import Any

_NOTHING: tuple[Any, ...] = (None, "", [], {})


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
