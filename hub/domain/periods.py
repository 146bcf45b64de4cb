"""The ends of a period in a filter. A date alone stands for that whole day in UTC."""

import re
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from typing import Annotated

from pydantic import BeforeValidator, WithJsonSchema

from hub.domain.base import Moment

_DATE = re.compile(r"[0-8]\d{3}-\d\d-\d\d")
_EITHER = WithJsonSchema({"anyOf": [{"type": "string", "format": "date-time"}, {"type": "string", "format": "date"}]})


def _midnight(value: object, days_later: int) -> object:
    if isinstance(value, str) and _DATE.fullmatch(value):
        return datetime.combine(date.fromisoformat(value) + timedelta(days=days_later), time(), UTC)
    return value


Since = Annotated[Moment, BeforeValidator(partial(_midnight, days_later=0)), _EITHER]
Until = Annotated[Moment, BeforeValidator(partial(_midnight, days_later=1)), _EITHER]
