"""An alert's `source_id`. Trace numbers each type of alert apart, so the type comes first.

A network alert's also holds the network's id, which feedback must quote. It is the one part of the alert that is
sure to survive when a central bank hands each institution a copy cut down to its own accounts.
"""

from typing import Literal, NamedTuple, Self, cast
from urllib.parse import quote, unquote

AlertType = Literal["account", "transaction", "network"]

UNNUMBERED = "unnumbered:"
"""Starts the `source_id` of a transaction alert to which Trace gave no id."""


class AlertKey(NamedTuple):
    type: AlertType
    id: str
    network_id: str = ""

    @classmethod
    def parse(cls, source_id: str) -> Self:
        alert_type, *ids = source_id.split(":")
        return cls(cast(AlertType, alert_type), *map(unquote, ids))

    @property
    def source_id(self) -> str:
        return ":".join(quote(part, safe="") for part in self if part)
