"""Stored links, explicit case states, the ids that vendors know already, and the supervisor's running sums.

The links themselves rest on the configuration, so this only notes that they are due. The hub builds them when it next
starts, before it serves.
"""

from pathlib import Path

from alembic import op
from sqlalchemy import text

from hub.domain.names import search_words

revision = "0002"
down_revision = "0001"

_NAMES = {
    "actor": """ARRAY[data ->> 'name', data ->> 'first_name', data ->> 'middle_name', data ->> 'last_name']
        || ARRAY(SELECT json_array_elements_text(data -> 'other_names'))""",
    "account": "ARRAY[data ->> 'name']",
    "alert": """ARRAY(
        SELECT it ->> 'name' FROM json_array_elements(data -> 'subjects') it WHERE it ->> 'actor_id' IS NULL
    )""",
}
_ADD_KEYS = text("""
    INSERT INTO record_keys
    SELECT institution, key, :type, id
    FROM unnest(CAST(:institutions AS text[]), CAST(:keys AS text[]), CAST(:ids AS uuid[])) AS r(institution, key, id)
    ON CONFLICT DO NOTHING
""")


def upgrade() -> None:
    for name in ("0002_tables.sql", "0002_data.sql", "0002_sums.sql"):
        statements = Path(__file__).with_name(name).read_text("utf-8")
        op.get_bind().exec_driver_sql(statements, execution_options={"no_parameters": True})
    for record_type, names in _NAMES.items():
        _note_names(record_type, names)


def _note_names(record_type: str, names: str) -> None:
    """So that a search finds them."""
    db, after = op.get_bind(), "00000000-0000-0000-0000-000000000000"
    page = text(f"SELECT institution, id, {names} FROM {record_type}s WHERE id > :after ORDER BY id LIMIT 5000")
    while rows := db.execute(page, {"after": after}).all():
        after = rows[-1].id
        found = [
            (institution, f"name:{word}", str(hub_id))
            for institution, hub_id, some in rows
            for name in filter(None, some)
            for word in search_words(name)
        ]
        if found:
            columns = dict(zip(("institutions", "keys", "ids"), map(list, zip(*found, strict=True)), strict=True))
            db.execute(_ADD_KEYS, {"type": record_type, **columns})
