"""Keeping raw messages, and setting aside what cannot be read."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from typing import Any

import structlog
from sqlalchemy import insert, select

from hub.domain.identity import derived_id
from hub.runtime.unit import Origin, Unit
from hub.sdk import Rejected
from hub.store.bulk import among, binary, storable
from hub.store.tables.flow import messages, quarantine
from hub.telemetry.traces import span

log = structlog.get_logger()

_INSERT = insert(messages)


@contextmanager
def traced(origin: Origin, channel: str) -> Iterator[None]:
    """Around taking a message in: a span, and a line in the log if it went well."""
    which = {"institution": origin.institution, "source": origin.source, "channel": channel}
    with span("intake", origin.message_id, which):
        yield
    log.info("message_received", message=origin.message_id, **which)


def keep(unit: Unit, origin: Origin, channel: str, body: bytes, sender: str | None = None) -> None:
    """Store the message whose id is `origin.message_id`."""
    unit.db.execute(_INSERT, _counted_row(unit, origin, channel, body, sender))


def keep_on_flush(unit: Unit, origin: Origin, channel: str, body: bytes, sender: str | None = None) -> None:
    """As `keep`, for many small messages in one transaction."""
    row = _counted_row(unit, origin, channel, body, sender)
    unit.add(messages, {**row, "body": binary(row["body"])})


def _counted_row(unit: Unit, origin: Origin, channel: str, body: bytes, sender: str | None) -> dict[str, Any]:
    unit.count(origin.institution, origin.source, "messages")
    whose = {"institution": origin.institution, "source": origin.source, "connection": origin.connection}
    what = {"channel": channel, "sender": sender, "size": len(body), "body": unit.seal(body)}
    return {"id": origin.message_id, **whose, **what}


def content_digest(body: bytes) -> str:
    return sha256(body).hexdigest()


def quarantine_id(origin: Origin, digest: str, place: str) -> str:
    return derived_id(origin.institution, origin.source, "quarantine", digest, storable(place))


def not_yet_set_aside(unit: Unit, origin: Origin, rejected: Sequence[Rejected]) -> list[Rejected]:
    """All but those whose key is in quarantine already."""
    keys = {quarantine_id(origin, item.key, ""): item.key for item in rejected if item.key}
    found = unit.db.scalars(select(quarantine.c.id).where(among(quarantine.c.id, keys))) if keys else ()
    known = {keys[entry_id] for entry_id in found}
    return [item for item in rejected if item.key not in known]


def set_aside(unit: Unit, origin: Origin, digest: str, rejected: Iterable[Rejected]) -> None:
    """`digest` is that of the message or file, so that the same one again adds no entries."""
    for item in rejected:
        whose = {"institution": origin.institution, "connection": origin.connection, "message_id": origin.message_id}
        what = {"place": storable(item.place), "reason": storable(item.reason)}
        entry_id = quarantine_id(origin, item.key, "") if item.key else quarantine_id(origin, digest, item.place)
        unit.add(quarantine, {"id": entry_id, **whose, **what})
        unit.count(origin.institution, origin.source, "quarantined")
