"""CEL expressions over canonical values."""

from collections.abc import Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from pydantic import BaseModel

from hub.domain.identity import RECORD_CLASSES
from hub.sdk.cel.dialect import ERRORS, FUNCTIONS, compiled, fields_used
from hub.sdk.cel.mistakes import Fields, mistakes_in

_LONGEST_KEY, _MOST_ANSWERS = 200, 2000
_CHECKED_AT_START = {*RECORD_CLASSES, "event"}


class Unevaluable(Exception):
    """The condition has no answer for this record, which is not the same as "no"."""


class Condition:
    def __init__(self, source: str, variables: Mapping[str, Fields]) -> None:
        """`variables` gives the fields of each. Raises `ValueError` on what is no expression over them.

        Lesser `mistakes` are only listed, so that a hub whose other routes work still starts.
        """
        written, self._program = compiled(source, variables)
        self._fields = {name: fields_used(source, name) for name in variables.keys() & written.variables()}
        for name in self._fields.keys() & _CHECKED_AT_START:
            if unknown := (self._fields[name] or set()) - variables[name].keys():
                raise ValueError(f"{name} has no field {min(unknown)}")
        self._functions = {name: FUNCTIONS[name] for name in self._program.functions() if name in FUNCTIONS}
        self.mistakes = list(dict.fromkeys(mistakes_in(source, written.functions(), variables)))
        self._answers: dict[str, bool] = {}

    def holds(self, variables: Mapping[str, Mapping[str, Any]]) -> bool:
        context = {}
        for name, used in self._fields.items():
            given = variables[name]
            context[name] = {field: _plain(given[field]) for field in used or given if field in given}
        # Most conditions read a score or a kind, which take few values, and running one costs ten times a look-up.
        key = repr(context)
        if (answer := self._answers.get(key)) is None:
            answer = self._evaluate(context)
            if len(key) <= _LONGEST_KEY and len(self._answers) < _MOST_ANSWERS:
                self._answers[key] = answer
        return answer

    def _evaluate(self, context: dict[str, dict[str, Any]]) -> bool:
        try:
            answer = self._program.execute({**context, **self._functions})
        except ERRORS as error:
            raise Unevaluable(str(error)[:300]) from None
        if not isinstance(answer, bool):
            raise Unevaluable("the result is not true or false")
        return answer


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, (str, float)):
        return value
    if isinstance(value, BaseModel):
        value = value.__dict__
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if isinstance(value, Decimal):
        return float(value)  # CEL has no decimals. This copy is only compared, never stored or sent.
    if isinstance(value, datetime):
        return value.astimezone(UTC)  # the library would go by the zone that it was written in
    return value.isoformat() if isinstance(value, date) else value
