"""How quickly a name is found among a million customers: `python -m benchmarks.names`.

They are made in SQL. Each has one of 10 first names and one of 100,000 last names, and a tenth are called Common too.
"""

import psycopg
import typer

from benchmarks.common import BANK, Report, serving
from benchmarks.operations import MARK_MS, REPEATS, median_ms

_SEED = """
    WITH fresh AS MATERIALIZED (
        SELECT n, gen_random_uuid() AS id,
               concat_ws(' ', 'first' || n %% 10, 'last' || n / 10, CASE WHEN n %% 100 < 10 THEN 'common' END) AS name
        FROM generate_series(1, CAST(%(count)s AS int)) n
    ), new_actors AS (
        INSERT INTO actors (id, institution, seq, source, source_id, data, digest)
        SELECT id, 'bank-a', n, 'core', n, json_build_object('source_id', CAST(n AS text), 'name', name), n FROM fresh
    )
    INSERT INTO record_keys
    SELECT 'bank-a', 'name:' || word, 'actor', id FROM fresh, string_to_table(name, ' ') word ORDER BY 2, 4
"""
SEARCHES = {
    "One customer's whole name": ("Fírst7 LAST77", 1),
    "A name that a tenth have": ("first7", 50),
    "Two common names together": ("common first7", 50),
    "Two common names that nobody has together": ("first1 first2", 0),
}


def main(quick: bool = False) -> None:
    count = 100_000 if quick else 1_000_000
    report = Report(f"Median of {REPEATS} searches among {count:,} customers")
    with (
        serving({"institutions": BANK}, {}) as hub,
        hub.client(hub.admin_key()) as client,
        psycopg.connect(hub.embedded.database_url, autocommit=True) as db,
    ):
        db.execute(_SEED, {"count": count})
        db.execute("VACUUM ANALYZE")
        for title, (wanted, found) in SEARCHES.items():
            assert len(client.get("/v1/search", params={"q": wanted}).json()["items"]) == found
            took = median_ms(client, ("/v1/search", {"q": wanted}))
            report.add(title, f"{took:.0f} ms", f"under {MARK_MS} ms", took < MARK_MS)
    report.show()


if __name__ == "__main__":
    typer.run(main)
