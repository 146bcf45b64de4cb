"""What must be remembered of millions of rows, in a database that spills to disk."""

import sqlite3


class Scratch:
    def __init__(self) -> None:
        self._db = sqlite3.connect("", check_same_thread=False).executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -16000; PRAGMA temp_store = FILE;"
            "CREATE TABLE kept (key TEXT PRIMARY KEY, value TEXT) WITHOUT ROWID"
        )

    def add(self, key: str, value: str) -> str | None:
        """If the key is there already, it keeps its value, which is returned."""
        if self._db.execute("INSERT OR IGNORE INTO kept VALUES (?, ?)", (key, value)).rowcount:
            return None
        return str(self._db.execute("SELECT value FROM kept WHERE key = ?", (key,)).fetchone()[0])

    def put(self, key: str, value: str) -> None:
        self._db.execute("REPLACE INTO kept VALUES (?, ?)", (key, value))

    def remove(self, key: str) -> None:
        self._db.execute("DELETE FROM kept WHERE key = ?", (key,))

    def count_values(self) -> dict[str, int]:
        return dict(self._db.execute("SELECT value, count(*) FROM kept GROUP BY value"))

    def close(self) -> None:
        self._db.connection.close()
