"""An entry with no reference in two interim reports, which may each list the whole day or only what is new."""

from collections.abc import Collection

from hub.domain import Transaction
from hub.imports.entry_days import kind_key
from hub.imports.ledger import EntryIndex
from hub.sdk import EntryKeys


class Repeats:
    """For one batch of rows."""

    def __init__(self, index: EntryIndex) -> None:
        self._index = index
        self._listed: dict[tuple[str, ...], list[Collection[str]]] = {}

    def keys_to_file(self, entry: EntryKeys) -> list[str]:
        return [_interim_key(entry), *map(_report_key, entry.interim.names)] if entry.interim else []

    def keys_to_seek(self, entry: EntryKeys) -> list[str]:
        return [_interim_key(entry)] if entry.interim else []

    def is_in_doubt(self, held: Transaction, entry: EntryKeys) -> bool:
        """Whether only another interim report has shown `held`, and nothing says that this one repeats it."""
        name = held.source_id
        if not entry.interim or name not in self._index.under(_interim_key(entry)):
            return False
        names, repeats = entry.interim
        if name in self._index.under(_report_key(names[0])):
            return False
        if repeats not in self._listed:
            self._index.load(keys := [*map(_report_key, repeats)])
            self._listed[repeats] = [*filter(None, map(self._index.under, keys))]
        statements = [self._index.under(kind_key(held, kind)) for kind in ("camt.053", "MT940")]
        return not any(name in listed for listed in (*self._listed[repeats], *statements))


def _interim_key(entry: EntryKeys) -> str:
    return f"{entry.own[0]} interim"


def _report_key(name: str) -> str:
    return f"report {name}"
