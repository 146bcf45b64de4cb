"""A connection's `mask` and `drop`: fields that its adapter, and so its vendor, never sees."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar, get_args, get_type_hints

from pydantic import BaseModel

from hub.config.errors import ConfigError
from hub.domain import Party, Record, Verdict, normalise_account_number
from hub.domain.base import Extra, Id, Text
from hub.domain.identity import RECORD_CLASSES
from hub.sdk import Dossier, Stored

M = TypeVar("M", bound=BaseModel)
R = TypeVar("R", bound=Record)

Action = Literal["mask", "drop"]
Rules = dict[str, "Rules | Action"]
"""By field: what to do with it, or the rules for the fields inside it."""

MASKED = "****"

_ROOTS: dict[str, type[BaseModel]] = {**{str(name): cls for name, cls in RECORD_CLASSES.items()}, "verdict": Verdict}
_ACCOUNT_NUMBERS = ("account_number", "other_numbers", "source_id")
_REFERENCES = ("actor_id", "account_id", "transactions", "alerts", "part_of")
"""Masked, these would all name one and the same record."""

_COPIES = {
    "transaction": ("alert.network.transactions",),
    "account": ("alert.network.accounts",),
    "account.account_number": ("alert.subjects.account_number",),
    "actor.name": ("actor.first_name", "actor.middle_name", "actor.last_name", "alert.subjects.name"),
    "actor.first_name": ("case.subject.name",),
    "actor.middle_name": ("case.subject.name",),
    "actor.last_name": ("case.subject.name",),
    "alert.subjects": ("case.subject",),
    "alert.title": ("case.title",),
    "transaction.debtor.account_number": ("case.subject.account_number",),
    "transaction.creditor.account_number": ("case.subject.account_number",),
}
"""Where else the value of a field, or of the fields inside it, turns up."""
_NETWORK_NUMBER = "alert.network.accounts.account_number"


class Masking:
    def __init__(self, key: str, mask: Sequence[str], drop: Sequence[str]) -> None:
        """Raises `ConfigError` for each path that names no field, or one that a record cannot do without."""
        self._rules: dict[type[BaseModel], Rules] = {}
        self._hides_numbers = any(path.endswith(_ACCOUNT_NUMBERS) for path in (*mask, *drop))
        problems = []
        asked: dict[Action, Sequence[str]] = {"mask": mask, "drop": drop}
        for action, paths in asked.items():
            for path in paths:
                try:
                    for each in _with_copies(path):
                        self._add(each, _possible(each, action))
                        if each == _NETWORK_NUMBER:  # which is that account's id too
                            self._add("alert.network.accounts.source_id", "mask")
                except ValueError as error:
                    problems.append(f"{key}.{action}: {path}: {error}")
        if problems:
            raise ConfigError(*problems)

    def __bool__(self) -> bool:
        return bool(self._rules)

    def value(self, value: M) -> M:
        """A record or a verdict, as this connection may see it."""
        rules = self._rules.get(type(value))
        return _apply(value, rules) if rules else value

    def stored(self, held: Stored[R]) -> Stored[R]:
        return replace(held, record=self.value(held.record)) if type(held.record) in self._rules else held

    def dossier(self, dossier: Dossier) -> Dossier:
        if not self._rules:
            return dossier
        records = {name: self._all(getattr(dossier, name)) for name in ("actors", "accounts", "transactions")}
        shown: dict[str, Any] = {**records, "_numbers": {}} if self._hides_numbers else records
        return replace(dossier, **shown)

    def event_body(self, event_type: str | None, body: Any) -> Any:
        """For an event that is not a record's."""
        rules = self._rules.get(Verdict)
        if not rules or event_type != "verdict.recorded":
            return body
        return {**body, **{name: _hide(name, body[name], rule) for name, rule in rules.items()}}

    def _all(self, records: Mapping[str, Stored[R]]) -> dict[str, Stored[R]]:
        return {source_id: self.stored(held) for source_id, held in records.items()}

    def _add(self, path: str, action: Action) -> None:
        root, *outer, last = path.split(".")
        rules = self._rules.setdefault(_ROOTS[root], {})
        for name in outer:
            inner = rules.setdefault(name, {})
            if isinstance(inner, str):  # the whole of it is hidden already
                return
            rules = inner
        if rules.get(last) != "drop":
            rules[last] = action


def _with_copies(path: str) -> Iterator[str]:
    yield path
    for original, copies in _COPIES.items():
        for copy in copies:
            if f"{path}.".startswith(f"{original}."):
                yield from _with_copies(copy + path.removeprefix(original))
            elif original.startswith(f"{path}."):
                yield from _with_copies(copy)


def _possible(path: str, action: Action) -> Action:
    """Only text can hold a mask, so any other field is dropped."""
    root, *names = path.split(".")
    if root not in _ROOTS or not names:
        raise ValueError(f"must be one of {', '.join(_ROOTS)}, then a dot and a field")
    hint: Any = _ROOTS[root]
    for depth, name in enumerate(names, 1):
        if hint == Extra and depth == len(names):
            return action
        model = next((each for each in _parts(hint) if isinstance(each, type) and issubclass(each, BaseModel)), None)
        if model is None or name not in model.model_fields:
            raise ValueError(f"there is no field {name}")
        field, hint = model.model_fields[name], get_type_hints(model, include_extras=True)[name]
    if name == "source_id":
        raise ValueError("a record cannot do without its id")
    is_text = name not in _REFERENCES and any(each in (Text, Id) for each in _parts(hint))
    if action == "mask" and is_text:
        return "mask"
    if field.is_required() or field.get_default(call_default_factory=True) not in (None, (), {}, Party()):
        raise ValueError("a record cannot do without it" + (", but it can be masked" if is_text else ""))
    return "drop"


def _parts(hint: Any) -> tuple[Any, ...]:
    """The type itself, and what an optional value or a tuple holds."""
    return (hint, *get_args(hint))


def _apply(value: M, rules: Rules) -> M:
    changes = {
        name: type(value).model_fields[name].get_default(call_default_factory=True)
        if rule == "drop"
        else _hide(name, getattr(value, name), rule)
        for name, rule in rules.items()
    }
    return value.model_copy(update=changes)


def _hide(name: str, value: Any, rule: Rules | Action) -> Any:
    if value is None or rule == "drop":
        return None
    if isinstance(value, tuple):
        return tuple(_hide(name, part, rule) for part in value)
    if isinstance(rule, str):
        return MASKED + _last_four(value) if name in _ACCOUNT_NUMBERS else MASKED
    if isinstance(value, dict):
        return {key: MASKED if key in rule else part for key, part in value.items() if rule.get(key) != "drop"}
    return _apply(value, rule)


def _last_four(number: str) -> str:
    """Enough to tell a customer's accounts apart, unless that would be most of the number."""
    number = normalise_account_number(number)
    return number[-4:] if len(number) >= 8 else ""
