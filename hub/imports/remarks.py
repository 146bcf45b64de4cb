"""What the summary says of rows beyond the counts, in an import and in a dry run alike."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Self

_WORDS = {
    "update": "replaced stored records with newer content",
    "reused id": "have the id of a stored payment but another amount, party or day, and replaced it: check them",
    "passed over": "are pending under the id of a stored payment with another amount, party or day, and did not go in",
    "sighting": "were linked to earlier records, as the same payment",
    "other amount": "have the UETR of another record, but an amount that no stated charges explain, so both count",
    "same uetr": "have the UETR and amount of another record, but look like a further payment, so both count",
    "same reference": "have the bank reference and amount of another entry, but other details, so both count",
    "other format": "may repeat entries that came in another format, but nothing shows it for sure, so both count",
    "other report": "may repeat entries of another kind of report, but nothing shows it for sure, so both count",
    "other date": "have the reference and amount of another entry, but another date, so both count",
    "booked amount": "have the bank reference of a pending or booked entry of another amount, so both count",
    "interim": "have no reference and equal an entry of another interim report, which they may repeat; both count",
    "sum": "may be the same money as others, once as a sum and once singly, and all of them count",
    "pending before": "may book pending rows from before the upgrade, but differ in an unread column, so both count",
}
_DRY_WORDS = {
    "duplicate": "would count as duplicates of earlier rows",
    **_WORDS,
    "update": "would replace earlier rows with newer content",
    "reused id": "have the id of an earlier payment but another amount, party or day, and would replace it",
    "passed over": "are pending under the id of a payment with another amount, party or day, and would not go in",
    "sighting": "would be linked to earlier rows, as the same payment",
}
_ORDINARY = ("duplicate", "update", "sighting")
_SENTENCE = re.compile(r"([0-9]+) of the rows (.+?)(?: \(the first has the id (.*)\))?", re.DOTALL)


class Remarks:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str] = {}

    @classmethod
    def read_from(cls, sentences: Iterable[str]) -> Self:
        """An import that is taken over counts on from what its last batch noted."""
        remarks, kinds = cls(), {words: kind for kind, words in _WORDS.items()}
        for found in filter(None, map(_SENTENCE.fullmatch, sentences)):
            if kind := kinds.get(found[2]):
                remarks.add(kind, found[3], int(found[1]))
        return remarks

    def add(self, kind: str, source_id: str | None = None, count: int = 1) -> None:
        self._counts[kind] += count
        if source_id and kind not in _ORDINARY:
            self._first.setdefault(kind, source_id)

    def copy(self) -> Self:
        return self.read_from(self.sentences())

    def sentences(self, *, is_dry: bool = False) -> list[str]:
        return [
            f"{count} of the rows {words}" + (f" (the first has the id {first})" if first else "")
            for kind, words in (_DRY_WORDS if is_dry else _WORDS).items()
            for count, first in [(self._counts[kind], self._first.get(kind))]
            if count
        ]
