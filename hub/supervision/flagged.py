"""Accounts that several institutions have flagged, each on its own evidence. Only a supervisor can see that."""

from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import Text, column, select, text

from hub.config.connections import SHARED_SOURCE
from hub.domain.identity import CORE_SOURCE
from hub.operations.queries.paging import PageRequest, page
from hub.runtime.unit import Unit
from hub.store.tables.base import Json, Uuid

# The same as `normalise_account_number`. A digest of the number orders the list, so that no cursor holds a number.
_FLAGGED = r"""
    WITH named AS (
        SELECT a.id, a.institution, a.source, a.outcome, a.created_at, coalesce(subject ->> 'role', 'primary') AS role,
            upper(translate(coalesce(
                subject ->> 'account_number', own.data ->> 'account_number', core.data ->> 'account_number'
            ), E' -./\t\u00a0', '')) AS number
        FROM alerts a
        CROSS JOIN json_array_elements(a.data -> 'subjects') subject
        LEFT JOIN accounts own
            ON (own.institution, own.source, own.source_id) = (a.institution, a.source, subject ->> 'account_id')
        LEFT JOIN accounts core
            ON (core.institution, core.source, core.source_id) = (a.institution, :core, subject ->> 'account_id')
        WHERE a.routing <> 'shadow' AND a.source <> :shared
    ), flags AS (
        SELECT number, institution, outcome, created_at FROM named WHERE number <> ''
        GROUP BY number, id, institution, outcome, created_at
        HAVING NOT bool_or(role = 'victim')
            AND bool_or(role <> 'counterparty' OR source <> ALL(CAST(:distributing AS text[])))
    ), by_institution AS (
        SELECT number, institution, count(*) AS alerts, max(created_at) AS last_alert_at,
            count(*) FILTER (WHERE outcome = 'suspicious') AS suspicious,
            count(*) FILTER (WHERE outcome = 'not_suspicious') AS not_suspicious
        FROM flags GROUP BY number, institution
    )
    SELECT CAST(left(encode(sha256(convert_to(number, 'UTF8')), 'hex'), 32) AS uuid) AS id, number AS account_number,
        json_agg(by_institution ORDER BY institution) AS institutions
    FROM by_institution GROUP BY number HAVING count(*) > 1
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
    statement = text(_FLAGGED).bindparams(core=CORE_SOURCE, shared=SHARED_SOURCE, distributing=distributing)
    found = statement.columns(
        column("id", Uuid), column("account_number", Text), column("institutions", Json)
    ).subquery()
    rows, cursor = page(unit, select(found), found.c.id, request)
    return [FlaggedAccount(account_number=row.account_number, institutions=row.institutions) for row in rows], cursor
