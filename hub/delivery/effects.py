"""Writing what an adapter has submitted, linked, reported and remembered."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import delete, select

from hub.config import Connection
from hub.domain.jsontext import dump_json, parse_trusted_json
from hub.intake.vendors import apply_request, receive_fetched
from hub.records.loading import save_external_ids
from hub.runtime.unit import Unit
from hub.sdk.context import Effects
from hub.store.bulk import among_texts, binary, rows_of, texts
from hub.store.statements import Statement
from hub.store.tables.deliveries import memory

_REMEMBER = Statement(f"""
    INSERT INTO memory (connection, key, institution, value)
    SELECT connection, key, institution, value FROM {rows_of(memory, "rows")} ORDER BY connection, key
    ON CONFLICT (connection, key) DO UPDATE SET value = excluded.value, updated_at = now()
""")
_HURRY = Statement(f"""
    UPDATE parked SET due_at = now() WHERE id IN (
        SELECT id FROM parked WHERE due_at > now() AND kind = 'case_report' AND connection = ANY({texts("connections")})
        FOR UPDATE SKIP LOCKED
    )
""")


def apply_effects(unit: Unit, connection: Connection, effects: Effects, institution: str | None = None) -> None:
    """`institution` is whose work this was."""
    write_links_and_memory(unit, [(connection, effects)])
    take_in(unit, connection, effects, institution, shadow=False)


def write_links_and_memory(unit: Unit, done: Sequence[tuple[Connection, Effects]]) -> None:
    """The first half of `apply_effects`, for many attempts at once."""
    for name, connection in sorted({connection.name: connection for connection, _ in done}.items()):
        own = [effects for each, effects in done if each.name == name]
        save_external_ids(unit, name, [link for effects in own for link in effects.links])
        _write_memory(unit, connection, {key: value for effects in own for key, value in effects.memory.items()})


def take_in(
    unit: Unit, connection: Connection, effects: Effects, institution: str | None, *, shadow: bool
) -> list[str]:
    """The second half of `apply_effects`. Returns the ids of the alerts in the submitted messages."""
    alert_ids = []
    for channel, body in effects.messages:
        alert_ids += receive_fetched(unit, connection, channel, body, shadow=shadow).alert_ids
    for item in effects.reports:
        apply_request(unit, connection, item, None, institution)
    return alert_ids


def hurry_parked(unit: Unit, connections: Collection[str]) -> None:
    """A case has its id now, which a parked report may have been waiting for."""
    _HURRY.run(unit.db, connections=dump_json(list(connections)))


def _write_memory(unit: Unit, connection: Connection, changes: dict[str, Any]) -> None:
    whose = {"connection": connection.name, "institution": connection.institution}
    kept = [
        {**whose, "key": key, "value": binary(unit.seal(dump_json(value)))}
        for key, value in changes.items()
        if value is not None
    ]
    if kept:
        _REMEMBER.run(unit.db, rows=dump_json(kept))
    if forgotten := [key for key, value in changes.items() if value is None]:
        unit.db.execute(
            delete(memory).where(memory.c.connection == connection.name, among_texts(memory.c.key, forgotten))
        )


def read_memory(unit: Unit, connection: Connection, key: str, *, exact: bool) -> dict[str, Any]:
    match = memory.c.key == key if exact else (memory.c.key >= key) & (memory.c.key < key + "\U0010ffff")
    rows = unit.db.execute(select(memory.c.key, memory.c.value).where(memory.c.connection == connection.name, match))
    return {row.key: parse_trusted_json(unit.unseal(row.value)) for row in rows.all()}
