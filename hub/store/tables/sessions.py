"""Logins to the dashboard."""

from sqlalchemy import Column, Table, Text

from hub.store.tables.base import Time, institution, metadata

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),  # of the cookie
    institution(),
    Column("credential", Text, nullable=False),  # encrypted under the cookie, which only the browser has
    Column("expires_at", Time, nullable=False),
)
