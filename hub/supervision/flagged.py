"""Accounts that several institutions have flagged, each on its own evidence. Only a supervisor can see that."""

from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import select

from hub.operations.queries.paging import PageRequest, page
from hub.runtime.unit import Unit
from hub.store.bulk import among
from hub.store.tables.figures import account_sums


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
    """The account's id orders the list, so that no cursor holds a number."""
    s = account_sums.c
    found, cursor = page(unit, select(s.account).where(s.is_shared).distinct(), s.account, request)
    query = select(account_sums).where(s.is_shared, among(s.account, (row.account for row in found)))
    accounts: dict[str, FlaggedAccount] = {}
    for row in unit.db.execute(query.order_by(s.account.desc(), s.institution)):
        account = accounts.setdefault(row.account, FlaggedAccount(account_number=row.number, institutions=[]))
        account.institutions.append(Flags.model_validate(row._asdict()))
    return list(accounts.values()), cursor
