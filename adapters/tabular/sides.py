"""Which way the money went, for exports that give it by a sign, a mark, or a debit and a credit column."""

from collections import Counter
from decimal import Decimal
from functools import cached_property
from typing import Any

from adapters.tabular.cells import Cells
from adapters.tabular.layout import Layout
from adapters.tabular.numbers import sign_of
from adapters.tabular.reading import Reading
from adapters.tabular.sample import Sample
from adapters.tabular.words import direction_of

_OPPOSITE = {"inbound": "outbound", "outbound": "inbound"}
_SWAPPED = {"debtor": "creditor", "ultimate_debtor": "ultimate_creditor", "debtor_agent": "creditor_agent"}
_SWAPPED |= {second: first for first, second in _SWAPPED.items()}
_OUTBOUND = {
    "own": "debtor",
    "counterparty": "creditor",
    "ultimate_own": "ultimate_debtor",
    "ultimate_counterparty": "ultimate_creditor",
    "own_agent": "debtor_agent",
    "counterparty_agent": "creditor_agent",
}
_PLACES = {"outbound": _OUTBOUND, "inbound": {name: _SWAPPED[place] for name, place in _OUTBOUND.items()}}
STATEMENT_ADVICE = "for a statement, map the parties as own_account_number, counterparty_name and so on in a --mapping"
_UNLISTED = "swap_parties has no other_values, so the parties stayed as mapped on rows marked: {}"
_ALL_ONE_WAY = "the first amounts all have one sign and were read as {}: if a column gives the way, set debit_credit"
_FEW_MINUSES = (
    "debits with a minus that were read as money paid out, though the file has too few to show that it writes all "
    "debits so (check that they are not reversals): {}"
)
_ENOUGH_TO_SHOW = 3


class Sides:
    def __init__(self, layout: Layout, reading: Reading, sample: Sample) -> None:
        self._layout, self._sample, self._notices = layout, sample, reading.notices
        self._mapping = mapping = reading.mapping
        self._is_statement = mapping.is_statement()
        self._negative = mapping.negative or "outbound"
        self._listed: dict[str, str] = {}
        self._position: int | None = None
        if swap := mapping.swap_parties:
            self._position = layout.find(swap.column)
            self._listed = _listing(swap.other_values or [], "kept") | _listing(swap.values, "swapped")
        elif marks := mapping.debit_credit:
            self._position = layout.find(marks.column)
            self._listed = _listing(marks.debit, "outbound") | _listing(marks.credit, "inbound")
        self.are_mapped = self._is_statement or self._position is not None

    def settle(self, data: dict[str, Any], cells: Cells) -> str | None:
        """Puts the parties on their sides, and takes the sign off the amount. Gives the direction, where it shows."""
        if self._mapping.swap_parties:
            self._swap(data, cells)
            return None
        direction = self._in_two_columns(data) if "debit_amount" in data or "credit_amount" in data else None
        if "amount" not in data:
            raise ValueError("amount: a value is required")
        amount = data["amount"]
        if not isinstance(amount, dict) or not isinstance(amount.get("value"), Decimal):
            raise ValueError("amount: name the key that holds the number, such as amount.value, in the --mapping")
        mark = amount.pop("mark", None)
        if mark and not self._is_statement and self._mapping.names_parties():
            raise ValueError(f"amount: DR or CR gives the direction: {STATEMENT_ADVICE}")
        if self._position is not None:
            direction = _agreed(direction, self._side(cells[self._position]))
        direction = _agreed(direction, mark)
        if direction is None and "direction" in data:
            direction = self._stated(data["direction"])
        if direction is None:
            direction = self._by_sign(amount["value"])
        else:
            self._check_sign(amount["value"], direction, direction != self._negative)
        amount["value"] = amount["value"].copy_abs()
        _move(data, _PLACES[direction])
        return direction

    def _swap(self, data: dict[str, Any], cells: Cells) -> None:
        text = cells[self._position or 0]
        side = self._side(text)
        if isinstance(amount := data.get("amount"), dict) and isinstance(amount.get("value"), Decimal):
            meant = _agreed(direction_of(text), amount.pop("mark", None))
            self._check_sign(amount["value"], side, meant == _OPPOSITE[self._negative])
            amount["value"] = amount["value"].copy_abs()
        if side == "swapped":
            data.setdefault("debtor", {})
            data.setdefault("creditor", {})
            _move(data, _SWAPPED)

    def _side(self, text: str) -> str:
        if side := self._listed.get(text.casefold()):
            return side
        swap, label = self._mapping.swap_parties, self._layout.labels[self._position or 0]
        if swap is None:
            raise ValueError(f"{label}: the value is listed neither as debit nor as credit under debit_credit")
        if swap.other_values is None and self._is_the_other_value(text, swap.values, label):
            if len(self._listed) < 1000:
                self._listed[text.casefold()] = "kept"
            return "kept"
        raise ValueError(
            f"{label}: the value does not show which way the money went: "
            "list it under values or other_values in swap_parties"
        )

    def _is_the_other_value(self, text: str, listed: list[str], label: str) -> bool:
        meant, meanings = direction_of(text), set(map(direction_of, listed)) - {None}
        if meant and meanings:
            return meant not in meanings
        if text and meanings:
            return False
        if not text and any(
            other and other.casefold() not in _listing(listed, "") for other in self._sample.under(label)
        ):
            return False
        self._notices.add(_UNLISTED, [text or "(empty)"])
        return True

    def _stated(self, direction: str) -> str:
        if direction not in _PLACES:
            raise ValueError("direction: must be inbound or outbound, to put the own account on a side")
        return direction

    def _by_sign(self, value: Decimal) -> str:
        if not self._has_both_signs and value > 0:
            self._notices.add(_ALL_ONE_WAY, [_OPPOSITE[self._negative]])
        return self._negative if value < 0 else _OPPOSITE[self._negative]

    def _in_two_columns(self, data: dict[str, Any]) -> str:
        given = {"outbound": data.pop("debit_amount", None), "inbound": data.pop("credit_amount", None)}
        filled = [direction for direction, money in given.items() if money and money["value"]]
        if len(filled) > 1:
            raise ValueError(
                f"{self._label('debit_amount')} and {self._label('credit_amount')}: both columns are filled"
            )
        direction = filled[0] if filled else next(direction for direction, money in given.items() if money)
        data["amount"] = given[direction]
        return direction

    def _check_sign(self, value: Decimal, side: str, is_credit: bool) -> None:
        """Some exports write each debit with a minus. Elsewhere a minus marks a reversal, which went the other way."""
        positive = self._signs[side, 1]
        lean = positive - self._signs[side, -1]
        if (value < 0 and (is_credit or (positive and lean >= 0))) or (value > 0 and lean < 0 and not is_credit):
            raise ValueError("amount: its sign contradicts the row's debit or credit mark, as in a reversal")
        if value < 0 and -lean < _ENOUGH_TO_SHOW:
            self._notices.count(_FEW_MINUSES)

    @cached_property
    def _signs(self) -> Counter[tuple[str, int]]:
        """How many amounts each side has of each sign."""
        signs: Counter[tuple[str, int]] = Counter()
        for side, name in (("outbound", "debit_amount"), ("inbound", "credit_amount")):
            signs.update((side, sign_of(text)) for text in self._sample.under(self._label(name)))
        amounts = self._sample.under(self._label("amount"))
        if self._position is None:
            marks = [direction_of(text) or "" for text in self._sample.under(self._label("direction"))]
        else:
            texts = self._sample.under(self._layout.labels[self._position])
            marks = [self._listed.get(text.casefold(), "kept") for text in texts]
        for mark, text in zip(marks, amounts, strict=True):
            signs[mark, sign_of(text)] += 1
        return signs

    @cached_property
    def _has_both_signs(self) -> bool:
        return -1 in map(sign_of, self._sample.under(self._label("amount")))

    def _label(self, name: str) -> str:
        position = self._layout.positions.get(self._layout.column(name))
        return "" if position is None else self._layout.labels[position]


def _listing(values: list[str], side: str) -> dict[str, str]:
    return {value.strip().casefold(): side for value in values}


def _agreed(first: str | None, second: str | None) -> str | None:
    if first and second and first != second:
        raise ValueError("amount: the row is marked both as a debit and as a credit")
    return first or second


def _move(data: dict[str, Any], places: dict[str, str]) -> None:
    """A party takes its bank and its ultimate party with it."""
    for name, party in [(name, data.pop(name)) for name in places if name in data]:
        held = data.get(places[name])
        data[places[name]] = party | held if isinstance(held, dict) and isinstance(party, dict) else party
    if isinstance(agents := data.get("agents"), list) and all(isinstance(agent, dict) for agent in agents):
        moved = [agent | {"role": places.get(str(agent.get("role")), agent.get("role"))} for agent in agents]
        data["agents"] = sorted(moved, key=lambda agent: str(agent["role"]))
