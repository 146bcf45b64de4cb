"""All delivery state. Redis holds none of it."""

from sqlalchemy import ARRAY, BigInteger, Boolean, Column, Identity, Index, Integer, LargeBinary, Table, Text, text

from hub.store.tables.base import Json, Time, Uuid, institution, metadata, now

UNFINISHED = ("pending", "gathering", "batched", "dead", "uncertain")
"""A delivery in one of these states holds back later ones for the same record and connection."""
FINISHED = ("delivered", "skipped", "discarded")

deliveries = Table(
    "deliveries",
    metadata,
    Column("id", Uuid, primary_key=True),  # in order of time
    institution(),
    Column("seq", BigInteger, Identity(), nullable=False),
    Column("connection", Text, nullable=False),
    Column("service", Text),  # or the command's name
    Column("kind", Text, nullable=False),  # event, batch, case, verdict, screening, command
    Column("event_type", Text),
    Column("record_type", Text),
    Column("record_id", Uuid),
    Column("version", Integer),
    Column("data", Json),  # the body of an event that is not a record's, or which verdict to send
    Column("params", LargeBinary),  # sealed
    Column("shadow", Boolean, nullable=False, server_default=text("false")),
    Column("route", Text),
    Column("configuration", Text),
    Column("message_id", Uuid),
    Column("state", Text, nullable=False, server_default=text("'pending'")),
    Column("attempts", Integer, nullable=False, server_default=text("0")),
    now("due_at"),
    # A claim changes only these two, which no index holds, so that it costs no index entry.
    Column("lease", Uuid),
    Column("lease_until", Time),
    Column("in_doubt", Text),  # the "sending" mark
    Column("steps", LargeBinary),  # sealed
    Column("batch_id", Uuid),
    Column("awaits", ARRAY(Uuid)),  # records whose arrival or change revives it
    Column("awaits_numbers", ARRAY(Text)),  # keys of account numbers, for the same
    Column("awaits_beyond", BigInteger),  # the sum of those records' versions when it stopped
    Column("note", Text),  # why it failed, waits or was skipped
    Column("log", Json),  # its attempts
    Column("result", LargeBinary),  # sealed
    now("created_at"),
    Column("finished_at", Time),
    Index("deliveries_due", "connection", "due_at", postgresql_where=text("state = 'pending'")),
    Index("deliveries_by_record", "record_id", "connection", "seq"),
    Index("deliveries_stuck", "state", "connection", "id", postgresql_where=text("state IN ('dead', 'uncertain')")),
    Index("deliveries_gathering", "connection", "service", "seq", postgresql_where=text("state = 'gathering'")),
    Index("deliveries_by_batch", "batch_id", postgresql_where=text("batch_id IS NOT NULL")),
    Index("deliveries_awaiting", "id", postgresql_where=text("awaits IS NOT NULL")),
)

delivery_calls = Table(  # a row for each attempt in a delivery's log that made any
    "delivery_calls",
    metadata,
    Column("delivery_id", Uuid, primary_key=True),
    Column("at", Time, primary_key=True),
    institution(),
    Column("body", LargeBinary, nullable=False),  # sealed
)

connections = Table(
    "connections",
    metadata,
    Column("name", Text, primary_key=True),
    institution(),
    Column("paused", Boolean, nullable=False, server_default=text("false")),
    Column("failures", Integer, nullable=False, server_default=text("0")),  # in a row
    Column("blocked_until", Time),  # by the breaker, or by the vendor's Retry-After
    Column("slots", Json, nullable=False, server_default=text("'{}'")),  # which worker holds how much concurrency
    now("created_at"),
)

rate_limits = Table("rate_limits", metadata, Column("name", Text, primary_key=True), institution(), now("next_call_at"))

feeds = Table(
    "feeds",
    metadata,
    Column("connection", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    institution(),
    now("due_at"),  # while a poll runs, when its lease ends
    Column("lease", Uuid),
    Column("succeeded_at", Time),
    Column("error", Text),
    Column("backlog", BigInteger),  # how much waits at the source, if the adapter says
)

memory = Table(  # what adapters remember
    "memory",
    metadata,
    Column("connection", Text, primary_key=True),
    Column("key", Text(collation="C"), primary_key=True),
    institution(),
    Column("value", LargeBinary, nullable=False),  # sealed
    now("updated_at"),
)
