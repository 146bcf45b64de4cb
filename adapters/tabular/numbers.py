"""Numbers as different countries write them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal

from adapters.tabular.cells import Number
from adapters.tabular.convention import Convention
from adapters.tabular.words import direction_of

_PLAIN = re.compile(r"[0-9]{1,18}(?:\.[0-9]{1,2})?").fullmatch
_SIGNED = {
    stated: re.compile(rf"[-+]?[0-9]{{1,18}}(?:[{stated or '.,'}][0-9]{{1,2}})?").fullmatch
    for stated in (None, ".", ",")
}
_WITH_UNIT = re.compile(
    r"([-+]?) ?([^-+0-9.,()]*(?:[a-zA-Z]\. )?)([-+]?) ?([0-9.,][0-9.,' ]*(?:[eE][-+]?[0-9]{1,3})?)(.*)"
)
_SPELLINGS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{group}' ])(?:[0-9]{{2}}(?P=gap))*(?:[0-9]{{3}}(?P=gap))*[0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?(?<=[0-9{mark}])(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("−’", "-'")
_MAX_LENGTH = 80
_NOT_A_NUMBER = "not a number"
_MARKED = re.compile(r"(DR|CR|DB)\.? ?([^a-z].*)|(.*[\d ])(DR|CR|DB|DBIT|CRDT|[DCSH])\.?", re.IGNORECASE)

TWO_NUMBERS = "#TWO NUMBERS!"
"""Stands for an amount whose joined columns are both filled."""


class Numbers:
    def __init__(self, mark: str | None, all_texts: Callable[[], Iterable[str]]) -> None:
        advice = "--decimal . or --decimal , to name the decimal mark"
        self._mark = Convention(mark, lambda: map(mark_shown, all_texts()), advice)

    def amount(self, text: str) -> tuple[Decimal, str, str | None]:
        """The number, any unit beside it, and the direction if it has a mark such as DR or CR."""
        if (_PLAIN(text) and self._mark.stated != ",") or isinstance(text, Number):
            return Decimal(text), "", None
        if text == TWO_NUMBERS:
            raise ValueError("both columns are filled")
        text, mark = split_mark(text)
        return *self.read(text), mark

    def read(self, text: str) -> tuple[Decimal, str]:
        """The number, and any unit that is written beside it."""
        stated = self._mark.stated
        if (stated != "," and _PLAIN(text)) or isinstance(text, Number):
            return Decimal(text), ""
        if _SIGNED[stated](text):
            return Decimal(text.replace(",", ".")), ""
        sign, digits, unit = _take_apart(text)
        readings = _readings(digits)
        if not readings:
            raise ValueError(_NOT_A_NUMBER)
        if stated and stated not in readings:
            raise ValueError(f"not a number with {stated!r} as its decimal mark")
        mark = self._mark.settle(text) if len(set(readings.values())) > 1 else next(iter(readings))
        return readings[mark].copy_negate() if sign else readings[mark], unit

    def fraction(self, scale: Decimal | int, text: str) -> float:
        """A score or weight, where 85% is 0.85."""
        value, unit = self.read(text)
        if unit not in ("", "%"):
            raise ValueError(_NOT_A_NUMBER)
        return float(value / (100 if unit else scale))


def split_mark(text: str) -> tuple[str, str | None]:
    found = _MARKED.fullmatch(text) if len(text) <= _MAX_LENGTH else None
    return ((found[2] or found[3]).strip(), direction_of(found[1] or found[4])) if found else (text, None)


def sign_of(text: str) -> int:
    """1 or -1, and 0 for a zero or for what is no number."""
    try:
        is_negative, digits, _ = _take_apart(split_mark(text)[0])
    except ValueError:
        return 0
    return 0 if not digits.strip("0.,' ") else -1 if is_negative else 1


def _take_apart(text: str) -> tuple[bool, str, str]:
    """Whether it is negative, its digits and its unit. Accountants write a minus as (12.50) or 12.50-."""
    text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    bracketed = text.startswith("(") and text.endswith(")")
    found = _WITH_UNIT.fullmatch(text[1:-1] if bracketed else text) if len(text) <= _MAX_LENGTH else None
    if not found:
        raise ValueError(_NOT_A_NUMBER)
    sign, before, inner_sign, digits, after = (part.strip() for part in found.groups())
    if after.startswith("-") and digits[-1] in ".,":  # 12,- is twelve with no cents
        after = after.lstrip("- ")
    unit = after.strip("-+ ")
    is_negative = bracketed or "-" in sign + inner_sign + after
    if (before and unit) or (is_negative and "+" in after) or any(character.isdigit() for character in unit):
        raise ValueError(_NOT_A_NUMBER)
    return is_negative, digits, before or unit


def _readings(digits: str) -> dict[str, Decimal]:
    """The value under each decimal mark that the digits allow."""
    return {
        mark: Decimal(re.sub(f"[^-+0-9eE{mark}]", "", digits).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(digits) and digits.lower().partition("e")[0] != mark
    }


def mark_shown(text: str) -> str | None:
    if isinstance(text, Number):
        return None
    if _PLAIN(text):
        return "." if "." in text else None
    try:
        readings = _readings(_take_apart(split_mark(text)[0])[1])
    except ValueError:
        return None
    return next(iter(readings)) if len(readings) == 1 else None
