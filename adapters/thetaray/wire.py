"""What the products' messages share: loose times, notes in HTML, and the ids of alerts."""

import html
import re
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated, Any, TypeVar
from urllib.parse import quote, unquote

from pydantic import BeforeValidator, Field, ValidatorFunctionWrapHandler, WrapValidator

from hub.sdk import Site

T = TypeVar("T")

Key = Annotated[str, Field(min_length=1)]
FileName = Annotated[str, Field(pattern=r'^[^\x00-\x1f"/\\]{1,200}$')]
Many = Annotated[list[T], BeforeValidator(lambda value: as_list(value))]
"""A list that may also come as null, or as its only item."""
Figure = Annotated[Decimal | None, BeforeValidator(lambda value: None if value == "" else value)]
"""A number that may come as text, where empty text stands for none."""
Severity = Annotated[Figure, WrapValidator(lambda value, read: _or_none(value, read))]
"""Documented as text too. A word in its place is no reason to lose an alert."""

SCREENING_PREFIX = "screening/"
RULE_PREFIX = "rule/"

_NOTHING: tuple[Any, ...] = (None, "", [], (), {})
_EPOCH = re.compile(r"(\d{10})(\.\d+)?|(\d{13})")
_BREAK = re.compile(r"<(?:br|/p|/div|/li)\b[^<>]*>", re.IGNORECASE)
_TAG = re.compile(r"</?[A-Za-z][^<>]*>")


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _or_none(value: Any, read: ValidatorFunctionWrapHandler) -> Any:
    with suppress(ValueError):
        return read(value)
    return None


def present(fields: dict[str, Any]) -> dict[str, Any]:
    """Without what is empty, which ThetaRay would check against its minimum lengths."""
    return {name: value for name, value in fields.items() if value or value not in _NOTHING}


def activity_alert_id(activity: str, risk: str) -> str:
    """One activity is an alert for each risk. Escaping keeps the two apart, and out of other products' prefixes."""
    return f"{quote(activity, safe='')}:{quote(risk, safe='')}"


def activity_and_risk(alert_id: str) -> tuple[str, str] | None:
    activity, colon, risk = alert_id.partition(":")
    return (unquote(activity), unquote(risk)) if colon and "/" not in alert_id else None


def moment(text: str | None, site: Site) -> datetime | None:
    """ISO 8601, or seconds or milliseconds since 1970. An unreadable time is no reason to lose its message."""
    if epoch := _EPOCH.fullmatch(text or ""):
        return datetime.fromtimestamp(float(epoch[0]) / (1000 if epoch[3] else 1), UTC)
    with suppress(ValueError):
        parsed = datetime.fromisoformat(text or "")
        if 1900 <= parsed.year <= 2999:
            return site.aware(parsed)
    return None


def fraction(score: Decimal | None, full: float = 100) -> float | None:
    """A score from 0 to 1, or None for one that is off its scale."""
    return float(score / Decimal(str(full))) if score is not None and 0 <= score <= full else None


def plain_text(markup: str | None) -> str | None:
    """Analysts write their notes in a rich-text editor."""
    return html.unescape(_TAG.sub("", _BREAK.sub("\n", markup or ""))).strip() or None
