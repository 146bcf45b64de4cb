"""Accounts that several institutions have flagged, each on its own evidence. Only a supervisor can see that."""

from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import Text, column, select, text

from hub.operations.queries.paging import PageRequest, page
from hub.runtime.unit import Unit
from hub.store.tables.base import Json, Uuid

# The account's id orders the list, so that no cursor holds a number.
_FLAGGED = """
    WITH by_institution AS (
        SELECT f.account, f.number, a.institution, count(*) AS alerts, max(a.created_at) AS last_alert_at,
            count(*) FILTER (WHERE a.outcome = 'suspicious') AS suspicious,
            count(*) FILTER (WHERE a.outcome = 'not_suspicious') AS not_suspicious
        FROM account_flags f JOIN alerts a ON a.id = f.alert_id
        WHERE a.routing <> 'shadow' AND NOT a.superseded
          AND NOT (f.as_counterparty AND a.source = ANY(CAST(:distributing AS text[])))
        GROUP BY f.account, f.number, a.institution
    )
    SELECT account AS id, number AS account_number, json_agg(by_institution ORDER BY institution) AS institutions
    FROM by_institution GROUP BY account, number HAVING count(*) > 1
"""


class Flags(BaseModel):
    institution: str
    alerts: int
    suspicious: int
    not_suspicious: int
    last_alert_at: datetime


class FlaggedAccount(BaseModel):
    account_number: str = Field(description="Without separators, in capitals.")
    institutions: list[Flags]


def flagged_accounts(unit: Unit, request: PageRequest) -> tuple[list[FlaggedAccount], str | None]:
    """A warning repeats its sender's suspicion, and a distributed payment names its payer to the payee's bank.

    Neither is a second opinion, so neither counts.
    """
    distributing = [name for name, each in unit.config.connections.items() if each.settings.distribute]
    statement = text(_FLAGGED).bindparams(distributing=distributing)
    found = statement.columns(
        column("id", Uuid), column("account_number", Text), column("institutions", Json)
    ).subquery()
    rows, cursor = page(unit, select(found), found.c.id, request)
    return [FlaggedAccount(account_number=row.account_number, institutions=row.institutions) for row in rows], cursor
