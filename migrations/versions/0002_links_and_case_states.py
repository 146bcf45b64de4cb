"""Stored links, explicit case states, the ids that vendors know already, and the supervisor's running sums.

The links themselves rest on the configuration, so this only notes that they are due. The hub builds them when it next
starts, before it serves.
"""

from pathlib import Path

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for name in ("0002_tables.sql", "0002_data.sql", "0002_sums.sql"):
        statements = Path(__file__).with_name(name).read_text("utf-8")
        op.get_bind().exec_driver_sql(statements, execution_options={"no_parameters": True})
