"""The running processes, and the configurations that they have put in force. Neither belongs to an institution."""

from sqlalchemy import BigInteger, Column, Identity, Integer, Table, Text

from hub.store.tables.base import metadata, now

processes = Table(  # each keeps its own row fresh, and removes it when it ends in good order
    "processes",
    metadata,
    Column("host", Text, primary_key=True),
    Column("pid", Integer, primary_key=True),
    Column("name", Text, nullable=False),  # api, worker or scheduler
    Column("configuration", Text, nullable=False),
    now("started_at"),
    now("seen_at"),
)

activations = Table(  # the last row is the configuration in force
    "activations",
    metadata,
    Column("seq", BigInteger, Identity(), primary_key=True),
    Column("configuration", Text, nullable=False),
    now("at"),
)
