"""Queueing an adapter's commands, for an operator or for the adapter itself."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from sqlalchemy import select

from hub import outbox
from hub.config import Connection
from hub.domain.identity import derived_id
from hub.domain.jsontext import dump_json
from hub.runtime.unit import Unit
from hub.sdk import Task
from hub.store.bulk import binary, lock_names
from hub.store.tables.deliveries import deliveries


def queue_command(unit: Unit, connection: Connection, command: str, params: object, more: Mapping[str, Any]) -> str:
    """`more` are further columns of the delivery. Parameters are sealed: they may hold a file or a secret."""
    where = {"institution": connection.institution, "connection": connection.name, "service": command}
    return outbox.queue(unit, {**where, "kind": "command", "params": binary(unit.seal(dump_json(params))), **more})


def queue_task(unit: Unit, connection: Connection, task: Task, message_id: str | None) -> bool:
    """Returns False if this task was queued before."""
    task_id = derived_id(connection.name, "task", task.command, task.key)
    lock_names(unit.db, [task_id])
    unit.flush()
    if unit.db.execute(select(deliveries.c.id).where(deliveries.c.record_id == task_id)).first():
        return False
    more = {"record_type": "task", "record_id": task_id, "message_id": message_id}
    due_at = unit.now + timedelta(seconds=task.after_seconds)
    queue_command(unit, connection, task.command, task.params, {**more, "due_at": due_at})
    return True
