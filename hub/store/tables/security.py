"""Keys, the audit trail, the configurations that it refers to, and what retention needs."""

from sqlalchemy import BigInteger, Column, Identity, Index, Integer, LargeBinary, Table, Text

from hub.store.tables.base import Json, Time, Uuid, institution, metadata, now

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Uuid, primary_key=True),
    institution(),
    Column("name", Text),
    Column("role", Text, nullable=False),
    Column("digest", Text, nullable=False),
    now("created_at"),
    Column("expires_at", Time),
    Column("revoked_at", Time),
    Index("api_keys_digest", "digest", unique=True),
)

request_budgets = Table(  # for institutions that have a rate limit
    "request_budgets",
    metadata,
    institution(primary_key=True),
    Column("whole_at", Time, nullable=False),  # when the requests made so far have been paid off
)

data_keys = Table(
    "data_keys",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("material", LargeBinary, nullable=False),
    Column("wrapped_by", Text),  # the fingerprint of a master key, or null if there is none
    now("created_at"),
)

audit = Table(  # append-only
    "audit",
    metadata,
    Column("seq", BigInteger, Identity(), primary_key=True),
    institution(),
    now("at"),
    Column("actor", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("target", Text),
    Column("details", Json),
    Index("audit_order", "institution", "seq"),
    Index("audit_by_target", "target"),
)

audit_chain = Table(  # append-only: one link for each sealed entry
    "audit_chain",
    metadata,
    institution(primary_key=True),
    Column("position", BigInteger, primary_key=True),  # from 1, with no gaps
    Column("seq", BigInteger, nullable=False),  # its entry
    Column("hash", LargeBinary, nullable=False),
    Index("audit_chain_by_entry", "seq", unique=True),
)

configurations = Table(
    "configurations",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("text", Text, nullable=False),  # holds references to secrets, never their values
    now("created_at"),
)

legal_holds = Table(
    "legal_holds",
    metadata,
    Column("id", Uuid, primary_key=True),
    institution(),
    Column("record_type", Text, nullable=False),
    Column("record_id", Uuid, nullable=False),
    Column("reason", Text),
    Column("placed_by", Text, nullable=False),
    now("placed_at"),
    Column("lifted_by", Text),
    Column("lifted_at", Time),
    Index("legal_holds_order", "institution", "id"),
)

purge_marks = Table(  # how far retention has come in each table
    "purge_marks", metadata, Column("kind", Text, primary_key=True), Column("last_id", Uuid, nullable=False)
)

purge_deferrals = Table(  # rows behind the mark that had to be kept, and are looked at again
    "purge_deferrals",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("id", Uuid, primary_key=True),
    institution(),
    Column("due_at", Time, nullable=False),
    Index("purge_deferrals_due", "kind", "due_at"),
)
