"""What came in, what became of it, and what needs a person."""

from sqlalchemy import BigInteger, Column, Identity, Index, Integer, LargeBinary, Table, Text, text

from hub.store.tables.base import ABSORBS_REPEATS, Json, Time, Uuid, institution, metadata, now, transaction_id

messages = Table(  # the inbox
    "messages",
    metadata,
    Column("id", Uuid, primary_key=True),
    institution(),
    Column("source", Text, nullable=False),
    Column("connection", Text),
    Column("channel", Text, nullable=False),
    Column("sender", Text),
    Column("size", BigInteger, nullable=False),
    Column("body", LargeBinary),  # sealed; null once purged
    now("received_at"),
)

quarantine = Table(
    "quarantine",
    metadata,
    Column("id", Uuid, primary_key=True),  # follows from the content, so a message sent again adds nothing
    institution(),
    Column("seq", BigInteger, Identity(), nullable=False),
    Column("connection", Text),
    Column("message_id", Uuid, nullable=False),
    Column("place", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("state", Text, nullable=False, server_default=text("'open'")),
    now("created_at"),
    Index("quarantine_order", "institution", "state", "seq"),
    Index("quarantine_by_message", "message_id"),
    info=ABSORBS_REPEATS,
)

parked = Table(  # reports that came before the alert or case that they are about
    "parked",
    metadata,
    Column("id", Uuid, primary_key=True),
    institution(),
    Column("connection", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("waits_for", Text, nullable=False),  # the vendor's name for the alert, case or payment
    Column("data", Json, nullable=False),
    Column("message_id", Uuid),
    now("created_at"),
    now("due_at"),
    Index("parked_by_subject", "connection", "waits_for"),
    Index("parked_due", "due_at"),
    info=ABSORBS_REPEATS,
)

events = Table(
    "events",
    metadata,
    transaction_id(),
    Column("seq", BigInteger, Identity(), nullable=False),
    institution(),
    Column("type", Text, nullable=False),
    Column("record_type", Text, nullable=False),
    Column("record_id", Uuid, nullable=False),
    Column("version", Integer),  # for a record's event, whose body is that version
    Column("data", Json),  # the body of any other event
    Column("message_id", Uuid),
    Column("configuration", Text),
    Column("routes", Json),  # what each route that listens for this type made of it
    now("created_at"),
    Index("events_feed", "institution", "xid", "seq"),
    Index("events_by_record", "record_id"),
)

findings = Table(
    "findings",
    metadata,
    Column("id", Uuid, primary_key=True),  # follows from institution, connection, kind and key
    institution(),
    Column("seq", BigInteger, Identity(), nullable=False),
    Column("connection", Text),
    Column("kind", Text, nullable=False),
    Column("summary", Text, nullable=False),
    Column("details", Json, nullable=False),
    Column("record_ids", Json, nullable=False),
    Column("state", Text, nullable=False, server_default=text("'open'")),
    now("created_at"),
    Column("resolved_at", Time),
    Index("findings_order", "institution", "state", "seq"),
    Index("findings_by_kind", "institution", "state", "kind"),
)

counters = Table(  # only ever added to by writers, so that none waits for another; housekeeping sums them up
    "counters",
    metadata,
    institution(),
    Column("connection", Text, nullable=False),  # or the source, for what did not come through a connection
    Column("name", Text, nullable=False),
    Column("value", BigInteger, nullable=False),
    now("at"),
)

tallies = Table(  # the sums of counters
    "tallies",
    metadata,
    institution(primary_key=True),
    Column("span", Text, primary_key=True),  # minute, hour or total
    Column("start", Time, primary_key=True),  # 1970 for a total
    Column("connection", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("value", BigInteger, nullable=False),
    Column("last_at", Time, nullable=False),
)
