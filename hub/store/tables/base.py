"""Column types and conventions that all tables share."""

from typing import Any

from sqlalchemy import Column, DateTime, MetaData, Text, text
from sqlalchemy.dialects.postgresql import JSON
from sqlalchemy.types import UserDefinedType

metadata = MetaData(naming_convention={"pk": "%(table_name)s_pkey"})

Time = DateTime(timezone=True)
Json = JSON(none_as_null=True)
"""Not `jsonb`: documents are written and read whole, and `json` does both at a fraction of the cost."""

ABSORBS_REPEATS = {"absorbs_repeats": True}
"""Table info: a buffered row whose key exists already is dropped."""


class Native(UserDefinedType[Any]):
    """A Postgres type whose values pass as text, with no conversion in Python."""

    cache_ok = True

    def __init__(self, name: str) -> None:
        self.name = name

    def get_col_spec(self, **_: object) -> str:
        return self.name


Uuid = Native("UUID")


def institution(*, primary_key: bool = False) -> Column[str]:
    """Each table with this column is under row-level security."""
    return Column("institution", Text, nullable=False, primary_key=primary_key)


def now(name: str) -> Column[Any]:
    return Column(name, Time, nullable=False, server_default=text("now()"))


def transaction_id() -> Column[Any]:
    """Readers that must miss no row follow this, and not a sequence, whose numbers can commit out of order."""
    return Column("xid", Native("XID8"), nullable=False, server_default=text("pg_current_xact_id()"))
