"""What a mapping can call beside CEL's own functions. Amounts go in and come out as text, which is exact."""

import re
import secrets
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from decimal import Context, Decimal, Inexact, localcontext
from functools import cache
from typing import Any

from hub.domain import Money, country_code, dump_json
from hub.sdk.cel.dialect import FUNCTIONS, discreet, zone_named

NUMBER = f"number {secrets.token_hex(8)}"
"""CEL has no decimals, so one is a map with this key, which no message can guess, until it leaves the expression."""

_AMOUNT = re.compile(r"[+-]?\d{1,40}(\.\d{1,40})?")
_UNITS = {"s": 1, "ms": 1000, "us": 1_000_000}


def _decimal(value: object) -> Decimal:
    text = f"{Decimal(repr(value)):f}" if isinstance(value, float) else str(value).strip()
    if not _AMOUNT.fullmatch(text):
        raise ValueError
    return Decimal(text)


def _exactly(work: Callable[..., Decimal]) -> Callable[..., str]:
    def calculate(*arguments: Any) -> str:
        with localcontext(Context(prec=200, traps=[Inexact])):
            return f"{work(*arguments):f}"

    return calculate


def _money(value: object, currency: str) -> dict[str, str]:
    return _plain_money(Money(value=_decimal(value), currency=currency.strip().upper()))


def _plain_money(money: Money) -> dict[str, str]:
    return {"value": f"{money.value:f}", "currency": money.currency}


def _from_minor_units(units: object, currency: str) -> dict[str, str]:
    if (count := _decimal(units)) % 1:
        raise ValueError
    return _plain_money(Money.from_minor_units(int(count), currency.strip().upper()))


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")
    return "" if value is None else value if isinstance(value, str) else dump_json(value).decode()


def _get(value: Any, path: str, default: object = None) -> object:
    for step in path.split("."):
        if isinstance(value, list) and step.isdecimal() and int(step) < len(value):
            value = value[int(step)]
        else:
            value = value.get(step) if isinstance(value, dict) else None
    return default if value is None else value


def _join(parts: Sequence[object], separator: str = "") -> str:
    if not isinstance(parts, list):
        raise TypeError
    return separator.join(_text(part) for part in parts if part is not None)


def _extract(text: str, pattern: str) -> str | None:
    found = re.search(pattern, text)
    return found[1 if found.re.groups else 0] if found else None


@cache
def helpers_in(zone: tzinfo) -> Mapping[str, Callable[..., Any]]:
    """`zone` is that of a time which has none."""

    def parse_time(text: str, layout: str | None = None, name: str | None = None) -> datetime:
        if layout and "%Z" in layout:  # Python reads the name and then drops the zone
            raise ValueError
        at = datetime.strptime(text, layout) if layout else datetime.fromisoformat(text)  # noqa: DTZ007
        return at.replace(tzinfo=at.tzinfo or (zone_named(name) if name else zone)).astimezone(UTC)

    def format_time(at: datetime, layout: str, name: str | None = None) -> str:
        return at.astimezone(zone_named(name) if name else zone).strftime(layout)

    def from_unix(count: object, unit: str = "s") -> datetime:
        return datetime.fromtimestamp(float(_decimal(count) / _UNITS[unit]), UTC)

    own: dict[str, tuple[Callable[..., Any], str]] = {
        "money": (_money, "an amount and an ISO 4217 currency"),
        "from_minor_units": (_from_minor_units, "a whole number and an ISO 4217 currency"),
        "minor_units": (lambda money: Money.model_validate(money).minor_units(), "an amount with its currency"),
        "number": (lambda value: None if value is None else {NUMBER: f"{_decimal(value):f}"}, "an amount"),
        "sum": (_exactly(lambda values: sum(map(_decimal, values), Decimal(0))), "a list of amounts"),
        "times": (_exactly(lambda value, factor: _decimal(value) * _decimal(factor)), "two numbers"),
        "abs": (_exactly(lambda value: abs(_decimal(value))), "an amount"),
        "text": (_text, "any one value"),
        "lower": (str.lower, "a text"),
        "upper": (str.upper, "a text"),
        "trim": (str.strip, "a text"),
        "replace": (str.replace, "a text, a part of it, and what to put there"),
        "split": (str.split, "a text and a separator"),
        "join": (_join, "a list and a separator"),
        "left": (lambda text, length: text[:length], "a text or a list, and a length"),
        "extract": (_extract, "a text and a pattern"),
        "country": (lambda text: text and country_code(text), "a country's code or English name"),
        "get": (_get, "a value, a path such as a.b.0, and a default"),
        "first": (lambda *values: next((each for each in values if each not in (None, "")), None), "any values"),
        "parse_time": (parse_time, "a time as text, with its format unless that is ISO 8601"),
        "format_time": (format_time, "a time and a format"),
        "from_unix": (from_unix, 'a number, and the unit "s", "ms" or "us"'),
    }
    return {**FUNCTIONS, **{name: discreet(*described) for name, described in own.items()}}
