"""Imported files, the runs over them, and the payment updates that they held."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, Table, Text, text

from hub.store.tables.base import Json, Time, Uuid, institution, metadata, now
from hub.store.tables.records import reference_columns

CHUNK_BYTES = 128 * 1024
"""Fixed for good: a place in a stored file gives the number of its chunk."""

file_chunks = Table(  # the content of each message whose channel is `file`
    "file_chunks",
    metadata,
    Column("message_id", Uuid, primary_key=True),
    Column("number", Integer, primary_key=True),
    institution(),
    Column("body", LargeBinary, nullable=False),  # sealed
)

imports = Table(
    "imports",
    metadata,
    Column("id", Uuid, primary_key=True),
    institution(),
    Column("message_id", Uuid, nullable=False),
    Column("name", Text),
    Column("size", BigInteger, nullable=False),
    Column("digest", Text, nullable=False),
    Column("options", Json, nullable=False),
    Column("actor", Text, nullable=False),
    Column("background", Boolean, nullable=False),  # run by a scheduler, and not by the command that brought it
    Column("state", Text, nullable=False, server_default=text("'queued'")),  # or running, done, failed
    Column("format", Text),
    Column("error", Text),
    Column("notices", Json),
    Column("data_format", Integer, nullable=False, server_default=text("2")),  # of the hub that took the file in
    *(
        Column(name, BigInteger, nullable=False, server_default=text("0"))
        for name in ("stored", "duplicate", "rejected")
    ),
    Column("lease", Uuid),
    Column("lease_until", Time),
    Column("starts", Integer, nullable=False, server_default=text("0")),  # since it last got further
    now("created_at"),
    Column("finished_at", Time),
    Index("imports_order", "institution", "id"),
    Index("imports_by_digest", "digest"),
    Index("imports_by_message", "message_id"),
    Index("imports_unfinished", "id", postgresql_where=text("finished_at IS NULL")),
)

payment_updates = Table(  # kept after they are applied, since one may speak of payments that have yet to arrive
    "payment_updates",
    metadata,
    Column("id", Uuid, primary_key=True),
    institution(),
    Column("source", Text, nullable=False),
    Column("data", Json, nullable=False),
    Column("history", Boolean, nullable=False),
    Column("message_id", Uuid),
    now("created_at"),
    *reference_columns("payment_updates"),
)
