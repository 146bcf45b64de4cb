"""Whom each alert and case is about, as the resolver last found."""

from sqlalchemy import BigInteger, Column, Index, Table, Text

from hub.store.tables.base import Uuid, institution, metadata, now

record_links = Table(
    "record_links",
    metadata,
    Column("target_id", Uuid, primary_key=True),  # of a record that need not have arrived, or of an account number
    Column("record_id", Uuid, primary_key=True),  # an alert, or a case that a person put together
    institution(),
    Column("role", Text, nullable=False),  # see hub.records.resolver.Role
    now("linked_at"),
    Index("record_links_by_record", "record_id"),
)

account_flags = Table(  # the accounts that each alert casts suspicion on, for the supervisor
    "account_flags",
    metadata,
    Column("alert_id", Uuid, primary_key=True),
    Column("account", Uuid, primary_key=True),  # the same for one account, whichever institution names it
    institution(),
    Column("number", Text, nullable=False),
    Index("account_flags_by_account", "account"),
)

link_progress = Table(  # how far the background work on each institution's links has come
    "link_progress",
    metadata,
    institution(primary_key=True),
    Column("banks", Text),  # a digest of the configured bank codes that the links rest on
    Column("stage", Text),  # null unless all links are being built; see hub.intake.relinking
    Column("done_up_to", BigInteger),  # the `seq` that this stage has reached
    Column("checked_xid", BigInteger),  # events before this transaction have had their second look
)

bare_ids = Table(  # ids that a vendor was sent without their source, and that keep their meaning there
    "bare_ids",
    metadata,
    institution(primary_key=True),
    Column("connection", Text, primary_key=True),
    Column("source_id", Text, primary_key=True),
    Column("record_type", Text, primary_key=True),
    Column("source", Text, nullable=False),
)
