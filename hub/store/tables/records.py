"""The canonical records. Each row holds its record whole in `data`; other columns exist to be searched."""

from typing import Any

from sqlalchemy import ARRAY, BigInteger, Boolean, Column, Double, Identity, Index, Integer, Sequence, Table, Text, text

from hub.domain.identity import RecordType
from hub.store.tables.base import ABSORBS_REPEATS, Json, Time, Uuid, institution, metadata, now

PARTY_ID_COLUMNS = ("debtor_actor", "debtor_account", "creditor_actor", "creditor_account")
SUBJECT_COLUMNS = ("subject_actor", "subject_account", "subject_number", "subject_payment")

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
        Column("replay_key", BigInteger),  # see Origin.replay_key
        Column("seen", ARRAY(BigInteger)),  # digests of earlier copies, each mixed with its replay key
        Column("message_id", Uuid),
        now("created_at"),
        now("updated_at"),
        *more,
        Index(f"{name}_order", "institution", "seq"),
    )


def _standing_verdict() -> list[Column[Any]]:
    return [Column("verdict_id", Uuid), Column("outcome", Text), Column("typology", Text), Column("decided_at", Time)]


def _flag(name: str) -> Column[Any]:
    return Column(name, Boolean, nullable=False, server_default=text("false"))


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
    *(Column(name, Text) for name in PARTY_ID_COLUMNS),
    Column("original", Json),  # where in an imported file its message lies
    Column("sighting_of", Uuid),  # the record under which the same payment came first
    *(_where_set("transactions", name) for name in ("debtor_number", "creditor_number", *PARTY_ID_COLUMNS)),
    *reference_columns("transactions"),
)
alerts = _records(
    "alerts",
    Column("kind", Text, nullable=False),
    Column("score", Double),
    Column("connection", Text),  # where a vendor raised it, and verdicts return
    Column("routing", Text, nullable=False, server_default=text("'routed'")),  # or unrouted, fault, shadow
    _flag("superseded"),  # a shared connection has since said that it is another institution's
    Column("held_payment", Uuid),  # the payment that it holds, if it is not of a kind that is about one anyway
    Column("carried_over", Json),  # see hub.records.restatements
    *_standing_verdict(),
    Index("alerts_not_routed", "institution", "seq", postgresql_where=text("routing <> 'routed'")),
    Index(
        "alerts_awaiting_source",
        *("connection", text('source_id COLLATE "C"'), "id"),
        postgresql_where=text("connection IS NOT NULL AND (outcome IS NULL OR outcome = 'inconclusive')"),
    ),
    Index(
        "alerts_decided_lately",
        *("connection", "decided_at", "id"),
        postgresql_where=text("connection IS NOT NULL AND outcome <> 'inconclusive'"),
    ),
    Index("alerts_by_arrival", "created_at"),
    Index("alerts_decided", "institution", "outcome", "seq", postgresql_where=text("outcome IS NOT NULL")),
)
cases = _records(
    "cases",
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("connection", Text),  # its case manager
    Column("follows", Uuid),  # an earlier case about the same subject
    Column("state", Text, nullable=False, server_default=text("'open'")),  # see hub.cases.states
    Column("observed_at", Time),  # when the case manager's last report was true
    Column("dated_ahead", ARRAY(Time)),  # the times on its reports that lay in the future, to know their repeats
    Column("reopened_at", ARRAY(Time)),
    *(Column(name, Uuid) for name in SUBJECT_COLUMNS),  # hub ids of whom or what it is about
    Column("subject_source", Text),  # for the copy of a submitted case, the source whose ids its subject has
    _flag("exclusive"),  # it takes no further alerts, since whose its own alert is has become doubtful
    *(
        Index(f"cases_{name}", name, "connection", "kind", "seq", postgresql_where=text(f"{name} IS NOT NULL"))
        for name in SUBJECT_COLUMNS
    ),
    *_standing_verdict(),
    Index("cases_handed_over", "follows", postgresql_where=text("subject_source IS NOT NULL")),
    Index("cases_by_manager", "connection", "status", "updated_at", "id"),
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

record_keys = Table(  # text that leads to a record, such as `number:NL91ABNA0417164300`; an old version's stays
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
    _flag("confirmed"),
    _flag("misplaced"),  # an upgrade found it in another customer's case
    Index("case_alerts_one_case_each", "alert_id", "connection", unique=True),
)

case_departures = Table(  # alerts that have left a case
    "case_departures",
    metadata,
    Column("id", Uuid, primary_key=True),
    institution(),
    Column("case_id", Uuid, nullable=False),
    Column("alert_id", Uuid, nullable=False),
    Column("connection", Text),
    Column("delivery_id", Uuid),
    Column("reason", Text, nullable=False),  # see hub.cases.membership.Reason
    now("left_at"),
    Index("case_departures_by_alert", "alert_id"),
    Index("case_departures_by_case", "case_id"),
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
    _flag("echo"),  # our own write, read back: never stands
    Column("dated_ahead", Time),  # the time that it stated, if that lay in the future
    Column("data", Json, nullable=False),
    Column("message_id", Uuid),
    now("recorded_at"),
    Index("verdicts_by_record", "record_id"),
)
