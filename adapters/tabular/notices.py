"""What the import's summary says of a file beside its counts."""

from collections import Counter
from collections.abc import Callable, Iterable

_LISTED = 30
_LONGEST = 60


class Notices:
    def __init__(self) -> None:
        self.payments = 0
        self.without_debtor = 0
        self.without_creditor = 0
        self.without_parties = 0
        self._lists: dict[str, dict[str, None]] = {}
        self._counts: Counter[str] = Counter()

    def add(self, sentence: str, names: Iterable[str]) -> None:
        """`sentence` is said once, with all its names in the place of `{}`, and not at all if it has none."""
        for name in names:
            listed = self._lists.setdefault(sentence, {})
            if len(listed) <= _LISTED:
                listed[name[:_LONGEST]] = None

    def count(self, sentence: str) -> None:
        self._counts[sentence] += 1

    def tell(self, notice: Callable[[str], None]) -> None:
        for sentence, names in self._lists.items():
            notice(sentence.format(", ".join(list(names)[:_LISTED]) + (" and more" if len(names) > _LISTED else "")))
        for sentence, count in self._counts.items():
            notice(sentence.format(count))
        advice = "name the parties' columns in a --mapping"
        if self.without_parties:
            notice(
                f"{self.without_parties} of {self.payments} payments have no parties, neither debtor nor creditor, "
                f"so there is nobody to screen: {advice}"
            )
        elif self.payments and self.payments in (self.without_debtor, self.without_creditor):
            notice(f"no payment has a {'debtor' if self.without_debtor == self.payments else 'creditor'}: {advice}")
