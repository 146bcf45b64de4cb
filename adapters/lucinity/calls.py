"""Requests as values, so that a whole chain is mapped, and can fail, before any of it is sent."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from adapters.lucinity.manifest import Endpoint

_NOTHING: tuple[Any, ...] = (None, "", [], {})


@dataclass(frozen=True)
class Call:
    endpoint: Endpoint
    body: Any = None
    id: str = ""
    """Fills the path's `{id}`."""
    query: Mapping[str, Any] = field(default_factory=dict)
    headers: Mapping[str, str] = field(default_factory=dict)


def filled(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Without the fields that say nothing. Zero and false say something."""
    return {name: value for name, value in fields.items() if value or value not in _NOTHING}
