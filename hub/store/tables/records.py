"""The canonical records. Each row holds its record whole in `data`; other columns exist to be searched."""

from typing import Any

from sqlalchemy import ARRAY, BigInteger, Boolean, Column, Double, Identity, Index, Integer, Sequence, Table, Text, text

from hub.domain.identity import RecordType
from hub.store.tables.base import ABSORBS_REPEATS, Json, Time, Uuid, institution, metadata, now

record_order = Sequence("record_order", metadata=metadata)


def _records(name: str, *more: Column[Any] | Index) -> Table:
    return Table(
        name,
        metadata,
        Column("id", Uuid, primary_key=True),  # follows from institution, source, type and source_id
        institution(),
        Column("seq", BigInteger, nullable=False),
        Column("source", Text, nullable=False),
        Column("source_id", Text, nullable=False),
        Column("version", Integer, nullable=False, server_default=text("1")),
        Column("data", Json, nullable=False),
        Column("digest", BigInteger, nullable=False),  # of the copy that the source sent last
        Column("salt", BigInteger),  # see Origin.salt
        Column("seen", ARRAY(BigInteger)),  # salted digests of earlier copies
        Column("message_id", Uuid),
        now("created_at"),
        now("updated_at"),
        *more,
        Index(f"{name}_order", "institution", "seq"),
    )


def _standing_verdict() -> list[Column[Any]]:
    return [Column("verdict_id", Uuid), Column("outcome", Text), Column("typology", Text), Column("decided_at", Time)]


def _where_set(table: str, column: str) -> Index:
    return Index(f"{table}_{column}", column, postgresql_where=text(f"{column} IS NOT NULL"))


def reference_columns(table: str) -> list[Column[Any] | Index]:
    """By these a payment and a later message about it find each other; see `hub.records.keys.reference_keys`."""
    names = ("uetr", "message_reference", "end_to_end_id", "instruction_key", "transaction_key")
    return [*(Column(name, Text) for name in names), *(_where_set(table, name) for name in names)]


actors = _records("actors")
accounts = _records("accounts")
transactions = _records(
    "transactions",
    Column("debtor_number", Text),
    Column("creditor_number", Text),
    Column("original", Json),  # where in an imported file its message lies
    _where_set("transactions", "debtor_number"),
    _where_set("transactions", "creditor_number"),
    *reference_columns("transactions"),
)
alerts = _records(
    "alerts",
    Column("kind", Text, nullable=False),
    Column("score", Double),
    Column("connection", Text),  # where a vendor raised it, and verdicts return
    Column("routing", Text, nullable=False, server_default=text("'routed'")),  # or unrouted, fault, shadow
    *_standing_verdict(),
    Index("alerts_not_routed", "institution", "seq", postgresql_where=text("routing <> 'routed'")),
    Index("alerts_decided", "institution", "outcome", "seq", postgresql_where=text("outcome IS NOT NULL")),
)
cases = _records(
    "cases",
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("connection", Text),  # its case manager
    Column("follows", Uuid),  # an earlier case about the same subject
    Column("observed_at", Time),  # when the case manager's last report was true
    *_standing_verdict(),
    Index("cases_by_manager", "connection", "status", "updated_at"),
)

RECORD_TABLES: dict[RecordType, Table] = {
    "actor": actors,
    "account": accounts,
    "transaction": transactions,
    "alert": alerts,
    "case": cases,
}

record_versions = Table(  # each version that a later one replaced
    "record_versions",
    metadata,
    Column("record_id", Uuid, primary_key=True),
    Column("version", Integer, primary_key=True),
    institution(),
    Column("data", Json, nullable=False),
    Column("created_at", Time, nullable=False),
)

sources = Table(  # with these, a source_id gives the few hub ids that it could have
    "sources", metadata, institution(primary_key=True), Column("source", Text, primary_key=True)
)

record_keys = Table(  # what a record names, such as `actor:1001` or `number:NL91ABNA0417164300`
    "record_keys",
    metadata,
    institution(primary_key=True),
    Column("key", Text, primary_key=True),
    Column("record_type", Text, primary_key=True),
    Column("record_id", Uuid, primary_key=True),
    info=ABSORBS_REPEATS,
)

links = Table(  # a record's id in a vendor's system
    "links",
    metadata,
    Column("record_id", Uuid, primary_key=True),
    Column("connection", Text, primary_key=True),
    institution(),
    Column("record_type", Text, nullable=False),
    Column("external_id", Text, nullable=False),
    Column("version", Integer, nullable=False),
    Index("links_external_id", "external_id"),
)

case_alerts = Table(
    "case_alerts",
    metadata,
    Column("case_id", Uuid, primary_key=True),
    Column("alert_id", Uuid, primary_key=True),
    institution(),
    Column("connection", Text),
    Column("delivery_id", Uuid),  # the delivery that takes the alert to the case manager
    Column("joined_at", Time),  # when the case manager had it
    # Whether it was in the case while the case was known to be open, and so takes the case's verdict.
    Column("confirmed", Boolean, nullable=False, server_default=text("false")),
    Index("case_alerts_one_case_each", "alert_id", "connection", unique=True),
)

verdicts = Table(  # append-only
    "verdicts",
    metadata,
    Column("id", Uuid, primary_key=True),
    institution(),
    Column("seq", BigInteger, Identity(), nullable=False),
    Column("record_type", Text, nullable=False),
    Column("record_id", Uuid, nullable=False),
    Column("connection", Text),  # none for a verdict given through the API
    Column("echo", Boolean, nullable=False, server_default=text("false")),  # our own write, read back: never stands
    Column("data", Json, nullable=False),
    Column("message_id", Uuid),
    now("recorded_at"),
    Index("verdicts_by_record", "record_id"),
)
