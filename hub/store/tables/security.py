"""Keys, the audit trail, and the configurations that it refers to."""

from sqlalchemy import BigInteger, Column, Identity, Index, Integer, LargeBinary, Table, Text

from hub.store.tables.base import Json, Time, Uuid, institution, metadata, now, transaction_id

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
    transaction_id(),
    institution(),
    now("at"),
    Column("actor", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("target", Text),
    Column("details", Json),
    Index("audit_order", "institution", "seq"),
    Index("audit_by_target", "target"),
)

configurations = Table(
    "configurations",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("text", Text, nullable=False),  # holds references to secrets, never their values
    now("created_at"),
)
