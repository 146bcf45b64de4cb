"""Alerts of a shared connection that wait for an owner."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial

from pydantic import BaseModel, Field
from sqlalchemy import delete, func, select

from hub.access.roles import Principal
from hub.audit import trail
from hub.config.owners import Owners
from hub.domain import Alert
from hub.domain.base import Id, Model
from hub.domain.identity import record_id
from hub.intake.distribution import distribute_alerts, take_turn, waiting_alert
from hub.intake.splitting import Claims, accounts_in, is_network
from hub.operations.queries.paging import PageRequest, page
from hub.records.loading import row_by_id
from hub.routing.isolation import in_one_transaction
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.sdk.settings import Name
from hub.store.bulk import among
from hub.store.database import EVERY_INSTITUTION
from hub.store.statements import AnyRow
from hub.store.tables.central import unassigned

KEEP_NETWORKS = timedelta(days=30)
"""How long a network that went to some of its banks is kept for the others, should the configuration gain them."""

_AT_A_TIME = 100
_u = unassigned.c


class UnassignedAlert(BaseModel):
    id: str
    connection: str
    message_id: str | None
    created_at: datetime
    alert: Alert


class Assignment(Model):
    institution: Name
    accounts: tuple[Id, ...] = Field(default=(), description="For a network: the accounts that are this institution's.")


class Assigned(BaseModel):
    institution: str
    alert_id: str = Field(description="Its id in that institution.")


class BadAssignment(ValueError):
    pass


def list_waiting(unit: Unit, holder: str, request: PageRequest) -> tuple[list[dict[str, object]], str | None]:
    rows, cursor = page(unit, select(unassigned).where(_u.institution == holder, _u.waiting), _u.seq, request)
    return [_shown(unit, row) for row in rows], cursor


def _shown(unit: Unit, row: AnyRow) -> dict[str, object]:
    return {name: getattr(row, name) for name in UnassignedAlert.model_fields} | {
        "alert": waiting_alert(unit, row).model_dump()
    }


def assign(unit: Unit, caller: Principal, row_id: str, assignment: Assignment) -> Assigned:
    """A network can be assigned again, for each further institution's accounts."""
    institution = assignment.institution
    take_turn(unit, row_by_id(unit, unassigned, caller.institution, row_id).connection)
    row = row_by_id(unit, unassigned, caller.institution, row_id)
    alert = waiting_alert(unit, row)
    if institution not in unit.config.institutions:
        raise BadAssignment(f"institution: there is no institution {institution}")
    _check_accounts(alert, assignment.accounts, unit.config.owners)
    claims = Claims(institution, dict.fromkeys(assignment.accounts, institution))
    distribute_alerts(unit, _origin(row), [alert], claims)
    alert_id = record_id(institution, row.connection, "alert", alert.source_id)
    trail.record(unit, row.institution, caller.name, "alert.assigned", row.id, {"institution": institution})
    trail.record(unit, institution, caller.name, "alert.assigned", alert_id)
    return Assigned(institution=institution, alert_id=alert_id)


def _check_accounts(alert: Alert, named: Sequence[str], owners: Owners) -> None:
    if is_network(alert) != bool(named):
        raise BadAssignment("accounts: a network is assigned by naming its accounts, and any other alert without")
    ownerless = {
        each.source_id for each in accounts_in(alert) if not owners.of(each.bic or each.bank_code, each.source_id)
    }
    if not ownerless.issuperset(named):
        raise BadAssignment("accounts: each must be in the network, and have no owner in the configuration")


def look_for_owners(hub: Hub) -> None:
    """Give each alert that waits one more try under each new configuration."""
    if len(hub.config.institutions) < 2:
        return
    digest, untried = hub.config.digest, defaultdict(list)
    with hub.unit(EVERY_INSTITUTION) as unit:
        unit.db.execute(delete(unassigned).where(~_u.waiting, _u.created_at < func.now() - KEEP_NETWORKS))
        for other in (_u.configuration < digest, _u.configuration > digest):  # an index serves these, and not `<>`
            for row in unit.db.execute(select(_u.id, _u.institution, _u.connection).where(other)):
                untried[row.institution, row.connection].append(row.id)
    for (holder, connection), ids in untried.items():
        for start in range(0, len(ids), _AT_A_TIME):
            some, work = ids[start : start + _AT_A_TIME], partial(_try_again, connection)
            in_one_transaction(hub, "look_for_owners", holder, some, work, EVERY_INSTITUTION)


def _try_again(connection: str, unit: Unit, ids: Sequence[str]) -> None:
    take_turn(unit, connection)
    for row in unit.db.execute(select(unassigned).where(among(_u.id, ids))).all():
        distribute_alerts(unit, _origin(row), [waiting_alert(unit, row)])


def _origin(row: AnyRow) -> Origin:
    return Origin(row.institution, row.connection, row.connection, row.message_id, replay_key=0)
