"""CEL expressions over canonical values."""

import re
from collections.abc import Collection, Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from pydantic import BaseModel

from hub.config.cel_dialect import FUNCTIONS, STRING, rewritten
from hub.config.cel_mistakes import Fields, mistakes_in
from hub.domain.identity import RECORD_CLASSES

_BOUND_NAME = re.compile(r"\.(?:all|exists|exists_one|existsOne|map|filter)\(\s*(\w+)\s*,")
_TYPE_NAMES = {"bool", "bytes", "double", "int", "list", "map", "null_type", "string", "type", "uint"}
_LONGEST_KEY, _MOST_ANSWERS = 200, 2000
_CHECKED_AT_START = {*RECORD_CLASSES, "event"}


class Unevaluable(Exception):
    """The condition has no answer for this record, which is not the same as "no"."""


class Condition:
    def __init__(self, source: str, variables: Mapping[str, Fields]) -> None:
        """`variables` gives the fields of each. Raises `ValueError` on what is no expression over them.

        Lesser `mistakes` are only listed, so that a hub whose other routes work still starts.
        """
        import cel  # it loads a terminal library too, which is a tenth of a command's start-up

        try:
            written, self._program = cel.compile(source), cel.compile(rewritten(source))
        except ValueError as error:
            raise ValueError(f"not valid CEL: {str(error).splitlines()[0]}") from None
        code = re.sub(STRING, '""', source)
        named = set(written.variables()) - set(_BOUND_NAME.findall(code)) - _TYPE_NAMES
        if unknown := named - variables.keys():
            raise ValueError(f"there is no variable {min(unknown)}; there are: {', '.join(variables)}")
        self._fields = {name: _fields_used(code, name, variables[name]) for name in named}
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
        except (ArithmeticError, LookupError, RuntimeError, TypeError, ValueError) as error:
            raise Unevaluable(str(error)[:300]) from None
        if not isinstance(answer, bool):
            raise Unevaluable("the result is not true or false")
        return answer


def _fields_used(code: str, variable: str, known: Collection[str]) -> set[str] | None:
    """Only these are converted for each record, which is most of what a condition costs. None means all."""
    uses = re.findall(rf"(?<![\w.]){variable}\b(?:\s*\.\s*(\w+)\b(?!\s*\())?", code)
    for field in uses:
        if field and variable in _CHECKED_AT_START and field not in known:
            raise ValueError(f"{variable} has no field {field}")
    return set(uses) if all(uses) else None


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
