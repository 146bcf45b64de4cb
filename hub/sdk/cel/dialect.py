"""Where the CEL library departs from the specification, an expression is rewritten or given a function of ours."""

import logging
import re
from collections.abc import Callable, Collection, Mapping
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

STRING = r"""[rR](?:"[^"]*"|'[^']*')|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
PATH = rf"[A-Za-z_]\w*(?:\s*\.\s*\w+\b(?!\s*\()|\[\s*(?:\d+|{STRING})\s*\])*"
"""A variable with the fields and places that are chosen from it."""

TIME_PARTS: Mapping[str, Callable[[datetime], int]] = {
    "getFullYear": lambda at: at.year,
    "getMonth": lambda at: at.month - 1,
    "getDayOfYear": lambda at: at.timetuple().tm_yday - 1,
    "getDayOfMonth": lambda at: at.day - 1,
    "getDate": lambda at: at.day,
    "getDayOfWeek": lambda at: at.isoweekday() % 7,
    "getHours": lambda at: at.hour,
    "getMinutes": lambda at: at.minute,
    "getSeconds": lambda at: at.second,
    "getMilliseconds": lambda at: at.microsecond // 1000,
}
BUILT_IN = frozenset(
    {
        *("size", "contains", "startsWith", "endsWith", "matches", "type", "dyn", "timestamp", "duration"),
        *("string", "bytes", "double", "int", "uint", "bool", *TIME_PARTS),
        *("of", "ofNonZeroValue", "none", "value", "hasValue", "or", "orValue"),
    }
)
"""The functions that an expression can call."""

logging.getLogger("cel").setLevel(logging.CRITICAL)  # it would log each error that it also raises

ERRORS = (ArithmeticError, LookupError, RuntimeError, TypeError, ValueError)
"""What running a program can raise."""

_BOUND_NAME = re.compile(r"\.(?:all|exists|exists_one|existsOne|map|filter)\(\s*(\w+)\s*,")
_TYPE_NAMES = {"bool", "bytes", "double", "int", "list", "map", "null_type", "string", "type", "uint"}
_TRUTHS = dict.fromkeys(("1", "t", "true", "TRUE", "True"), True)
_TRUTHS |= dict.fromkeys(("0", "f", "false", "FALSE", "False"), False)
_REWRITTEN = re.compile(
    rf"{STRING}|//.*|(?<![\w.])(?P<call>has|string)\(\s*(?P<path>{PATH})\s*\)|(?<![\w.])(?P<time>timestamp)\("
)


def compiled(source: str, variables: Collection[str]) -> tuple[Any, Any]:
    """The program as it was written, and the one to run. Raises `ValueError` on what is no expression over these."""
    import cel  # it loads a terminal library too, which is a tenth of a command's start-up

    try:
        written, program = cel.compile(source), cel.compile(_REWRITTEN.sub(_rewrite, source))
    except ValueError as error:
        raise ValueError(f"not valid CEL: {str(error).splitlines()[0]}") from None
    bound = _BOUND_NAME.findall(re.sub(STRING, '""', source))
    if unknown := set(written.variables()).difference(bound, _TYPE_NAMES, variables):
        raise ValueError(f"there is no variable {min(unknown)}; there are: {', '.join(variables)}")
    return written, program


def fields_used(source: str, variable: str) -> set[str] | None:
    """Only these need converting, which is most of what an expression costs. None means all."""
    uses = re.findall(rf"(?<![\w.]){variable}\b(?:\s*\.\s*(\w+)\b(?!\s*\())?", re.sub(STRING, '""', source))
    return set(uses) if all(uses) else None


def discreet(function: Callable[..., Any], takes: str) -> Callable[..., Any]:
    """Its error says what it takes, and does not quote the value that it failed on."""

    def call(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except (ArithmeticError, AttributeError, LookupError, OSError, TypeError, ValueError, re.error):
            raise ValueError(f"it takes {takes}") from None

    return call


def _rewrite(found: re.Match[str]) -> str:
    """An absent field is there as `null`, so that it can be compared with that. A key of a map is simply there."""
    path = found["path"]
    if found["call"] == "has" and not re.search(r"\.\s*(?:extra|details)\b.", path):
        outer = [path[: dot.start()] for dot in re.finditer(rf"{STRING}|\.", path) if dot[0] == "."]
        tests = [
            *(f"{each} != null" for each in outer),
            f"has({path})",
            *(f"{path} != {it}" for it in ("null", "[]", "{}")),
        ]
        return f"({' && '.join(tests)})"
    if found["call"] == "string":
        return f"string(time_as_text({path}))"
    return "utc_timestamp(" if found["time"] else found[0]


def zone_named(name: str) -> tzinfo:
    """Such as `Europe/Amsterdam` or `+02:00`."""
    try:
        is_offset = re.fullmatch(r"[+-]?\d\d:\d\d", name)
        zone = datetime.strptime(name.rjust(6, "+"), "%z").tzinfo if is_offset else ZoneInfo(name)
    except (LookupError, OSError, ValueError):
        raise ValueError(f"there is no time zone {name}") from None
    return zone or UTC


def _in_zone(part: Callable[[datetime], int], at: datetime, zone: str) -> int:
    return part(at.astimezone(zone_named(zone)))


def _timestamp(given: str | int | datetime) -> datetime:
    if isinstance(given, int):
        return datetime.fromtimestamp(given, UTC)
    at = given if isinstance(given, datetime) else datetime.fromisoformat(given)
    if at.tzinfo is None:
        raise ValueError("no zone")
    return at.astimezone(UTC)


def _time_as_text(value: object) -> object:
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}".rstrip("0").rstrip(".") + "s"
    return value.astimezone(UTC).isoformat().replace("+00:00", "Z") if isinstance(value, datetime) else value


FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    **{name: discreet(partial(_in_zone, part), "a time and a zone") for name, part in TIME_PARTS.items()},
    "utc_timestamp": discreet(_timestamp, "a time with its zone, as in 2026-01-31T00:00:00Z"),
    "time_as_text": _time_as_text,
    "int": discreet(lambda at: int(at.timestamp()), "a number, its text or a time"),
    "bool": discreet(lambda value: value if isinstance(value, bool) else _TRUTHS[value], "true or false"),
    "matches": discreet(lambda text, pattern: re.search(pattern, text) is not None, "a text and a pattern"),
}
"""The library calls one of these only where it has none of that name for the arguments."""
