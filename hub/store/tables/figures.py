"""Running sums for the supervisor; see `hub.supervision.sums`. Triggers fill the tables of changes."""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, Table, Text, text

from hub.store.tables.base import Time, Uuid, institution, metadata


def _counts(*names: str) -> list[Column[Any]]:
    return [Column(name, BigInteger, nullable=False) for name in names]


def _alike(*, primary_key: bool) -> list[Column[Any]]:
    """An undecided alert has an empty outcome. `wait` is the class of its time to verdict."""
    kinds = {"institution": Text, "source": Text, "typology": Text, "outcome": Text, "wait": Integer}
    return [Column(name, kind, nullable=False, primary_key=primary_key) for name, kind in kinds.items()]


alert_sums = Table(
    "alert_sums",
    metadata,
    Column("span", BigInteger, primary_key=True),  # the length of the period in which they arrived, in seconds
    Column("starts", BigInteger, primary_key=True),  # in seconds since 1970
    *_alike(primary_key=True),
    *_counts("alerts", "waited_ms"),
)
alert_sum_changes = Table(
    "alert_sum_changes", metadata, *_counts("starts"), *_alike(primary_key=False), *_counts("alerts", "waited_ms")
)

account_sums = Table(
    "account_sums",
    metadata,
    Column("account", Uuid, primary_key=True),
    institution(primary_key=True),
    Column("number", Text, nullable=False),
    *_counts("alerts", "suspicious", "not_suspicious"),
    Column("last_alert_at", Time),
    Column(
        "is_shared", Boolean, nullable=False, server_default=text("false")
    ),  # another institution has flagged it too
    Index("account_sums_shared", "account", postgresql_where=text("is_shared")),
)
account_sum_changes = Table(
    "account_sum_changes",
    metadata,
    Column("account", Uuid, nullable=False),
    institution(),
    Column("number", Text, nullable=False),
    Column("alerts", Integer, nullable=False),  # 1 or -1
    Column("outcome", Text),
    Column("alert_at", Time, nullable=False),
)

open_cases = Table(
    "open_cases",
    metadata,
    Column("id", Uuid, primary_key=True),
    institution(),
    Column("created_at", Time, nullable=False),
    Column("alerts", Text, nullable=False),  # each `source:typology` that its alerts have, with spaces between
)
open_case_changes = Table("open_case_changes", metadata, Column("id", Uuid, nullable=False), institution())
