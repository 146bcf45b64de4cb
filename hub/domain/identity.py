"""The types of record, and the hub's own id for each record."""

from hashlib import blake2b
from typing import Literal

from hub.domain.account import Account
from hub.domain.actor import Actor
from hub.domain.alert import Alert
from hub.domain.base import Record
from hub.domain.case import Case
from hub.domain.transaction import Transaction

RecordType = Literal["actor", "account", "transaction", "alert", "case"]

RECORD_CLASSES: dict[RecordType, type[Record]] = {
    "actor": Actor,
    "account": Account,
    "transaction": Transaction,
    "alert": Alert,
    "case": Case,
}
RECORD_TYPES: dict[type[Record], RecordType] = {cls: name for name, cls in RECORD_CLASSES.items()}

CORE_SOURCE = "core"
"""The institution's own systems: the API and imported files. Vendors name records by this source's ids."""
HUB_SOURCE = "hub"
"""The source of the cases that the hub itself opens."""


def derived_id(*parts: str) -> str:
    """A version 8 UUID that depends only on `parts`, which cannot hold the NUL that separates them."""
    text = blake2b("\x00".join(parts).encode(), digest_size=16).hexdigest()
    return f"{text[:8]}-{text[8:12]}-8{text[13:16]}-a{text[17:20]}-{text[20:]}"


def record_id(institution: str, source: str, record_type: RecordType, source_id: str) -> str:
    """The hub's id follows from what makes a record unique, so a reference works before its record arrives."""
    return derived_id(institution, source, record_type, source_id)


SECOND_LEG = "~inbound"
"""Ends the id of an on-us payment's credit, for a vendor that books each leg as a payment of its own."""
