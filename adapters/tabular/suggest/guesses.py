"""The guesses that are the same for every type of record."""

import re
from collections import Counter
from collections.abc import Callable

from adapters.tabular.cells import Cells
from adapters.tabular.numbers import mark_shown
from adapters.tabular.suggest.draft import Draft
from adapters.tabular.suggest.excerpt import Excerpt
from adapters.tabular.suggest.headings import OF_OTHER_TYPES, rank
from adapters.tabular.suggest.spellings import dates_in, needs_an_order
from hub.sdk import ReadOptions

_DATES = ("occurred_at", "value_date", "birth_date", "opened_on", "raised_at")


def _are_codes(texts: Cells) -> bool:
    return len(set(texts)) == len(texts) and all(re.fullmatch(r"\S*\d\S*", text) for text in texts)


class Guesses:
    def __init__(self, excerpt: Excerpt, options: ReadOptions, record_type: str) -> None:
        self.excerpt, self.options, self.record_type = excerpt, options, record_type
        self.draft = Draft()
        self.draft.set("type", record_type, "" if options.record_type else "by the columns")
        self.set_aside: list[str] = []
        """Columns that the mapping reads other than through `[columns]`."""
        self.ignored: list[str] = []
        """Currency columns that an import would take for the amount's."""

    def free(self) -> list[str]:
        taken = {*self.set_aside, *self.ignored}
        return [name for name in self.excerpt.columns if not self.draft.uses(name) and name not in taken]

    def named(self, role: str, fits: Callable[[Cells], object] = lambda texts: True) -> list[str]:
        """The free columns whose heading suits the role and whose values, if any, do too. The best comes first."""
        ranks = {name: found for name in self.free() if (found := rank(name, role, self.record_type)) is not None}
        fitting = [name for name in ranks if not (texts := self.excerpt.values(name)) or fits(texts)]
        return sorted(fitting, key=lambda name: (not self.excerpt.values(name), ranks[name]))

    def holding(self, fits: Callable[[Cells], object]) -> list[str]:
        return [name for name in self.free() if (texts := self.excerpt.values(name)) and fits(texts)]

    def texts(self, target: str) -> Cells:
        source = self.draft.columns.get(target, [])
        if isinstance(source, str):
            return self.excerpt.values(source)
        rows = zip(*(self.excerpt.columns[name] for name in source), strict=True)
        return [text for row in rows if (text := " ".join(filter(None, row)))]

    def map_by_names(self) -> None:
        if self.excerpt.settings.get("header") is False and self.record_type == "actor":
            shapes: dict[str, Callable[[Cells], object]] = {
                "birth_date": dates_in,
                "source_id": _are_codes,
                "name": lambda texts: " " in "".join(texts),
            }
            for target, fits in shapes.items():
                for name in self.holding(fits)[:1]:
                    self.draft.map(target, name, "by its values", check=True)
        for target in OF_OTHER_TYPES[self.record_type]:
            if names := self.named(target):
                self.draft.map(target, names[0])
        wholes = [re.split("[.,]", text)[0] for text in self.texts("score")]
        if (highest := max((int(text) for text in wholes if text.isdecimal() and len(text) < 10), default=0)) > 1:
            scale = next(10**power for power in range(2, 11) if 10**power >= highest)
            self.draft.set("score", scale, "the highest score that the source can give", "scales", check=True)
        if (
            "source_id" not in self.draft.columns
            and "account_number" in self.draft.columns
            and self.record_type == "account"
        ):
            self.draft.map("source_id", self.draft.columns["account_number"], "there is no other id")

    def settle_dates(self, prefers_month_first: bool = False) -> None:
        spans: dict[str, int] | None = None
        for target in _DATES:
            texts = self.texts(target)
            if (dates := dates_in(texts)) is None:
                continue
            if dates.pattern:
                is_sure = dates.pattern.startswith(("unix", "%Y"))
                self.draft.set(target, dates.pattern, "by its values", "date_formats", check=not is_sure)
            elif needs_an_order(texts):
                shared = {
                    order: span + (spans or {}).get(order, 0)
                    for order, span in dates.orders.items()
                    if spans is None or order in spans
                }
                spans = shared or spans
        if self.options.date_order:
            self.draft.set("date_order", self.options.date_order, "")
        elif spans and len(spans) == 1:
            self.draft.set("date_order", next(iter(spans)), "a day above 12 shows it")
        elif spans:
            usual = "mdy" if prefers_month_first else "dmy"
            has_slashes = any("/" in text for target in _DATES for text in self.texts(target))
            is_statement = self.record_type == "transaction"  # whose dates lie close together
            order = min(spans, key=lambda order: (has_slashes and is_statement and spans[order], order != usual))
            self.draft.set("date_order", order, "no day is above 12, so dmy and mdy both fit", check=True)

    def settle_decimal(self, texts: Cells) -> None:
        shown = Counter(filter(None, map(mark_shown, texts)))
        if self.options.decimal:
            self.draft.set("decimal", self.options.decimal, "")
        elif shown:
            self.draft.set("decimal", shown.most_common(1)[0][0], "by the amounts", check=len(shown) > 1)
        elif marks := {mark for text in texts if type(text) is str for mark in ".," if mark in text}:
            why = "three digits follow each mark, so it was taken to set off thousands"
            self.draft.set("decimal", "," if "." in marks else ".", why, check=True)
