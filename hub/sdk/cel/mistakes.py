"""What in an expression can never work: a function, a field, a value or a zone that does not exist."""

import re
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AwareDatetime, BaseModel

from hub.sdk.cel.dialect import BUILT_IN, PATH, STRING, TIME_PARTS, zone_named

Fields = Mapping[str, Any]
"""By name, each field's annotation, or its own `Fields`. `Any` stands for what is not known."""

_USE = re.compile(
    rf"""(?:(?P<before>{STRING})\s*[!=<>]=?\s*)?(?<![\w."'])(?P<path>{PATH})(?:"""
    rf"""\s*[!=<>]=?\s*(?P<after>{STRING})(?!\s*[+.])|\s+in\s+\[(?P<among>(?:{STRING}|[\s,])*)\]"""
    rf"""|\s*\.\s*(?:all|exists|exists_one|existsOne|map|filter)\(\s*(?P<bound>\w+)\s*,)?|{STRING}|//.*"""
)
_NO_TEXT: Mapping[Any, str] = {
    **dict.fromkeys((int, float), "a number"),
    **dict.fromkeys((AwareDatetime, datetime), 'a time, such as timestamp("2026-01-31T00:00:00Z")'),
    bool: "true or false",
}
_STEP = re.compile(rf"{STRING}|\w+")
_ZONE = re.compile(rf"\.(?:{'|'.join(TIME_PARTS)})\(\s*({STRING})\s*\)")


def fields_in(model: type[BaseModel]) -> dict[str, Any]:
    return {name: field.annotation for name, field in model.model_fields.items()}


def mistakes_in(
    source: str, functions: Collection[str], variables: Fields, helpers: Collection[str] = ()
) -> Iterator[str]:
    """`functions` are those that it calls, operators included. It may call `helpers` beside CEL's own."""
    there = {*BUILT_IN, *helpers}
    for name in sorted(each for each in functions if each[0].isalpha() and each not in there):
        meant = [each for each in there if each.lower() == name.lower()]
        yield f"there is no function {name}" + (f"; did you mean {meant[0]}?" if meant else "")
    for zone in _ZONE.findall(source):
        try:
            zone_named(_text(zone))
        except ValueError as error:
            yield str(error)
    known = dict(variables)
    for use in (each for each in _USE.finditer(source) if each["path"]):
        try:
            kind = _kind_of(use["path"], known)
        except ValueError as error:
            yield str(error)
            continue
        if use["bound"]:
            known[use["bound"]] = get_args(kind)[0] if get_origin(kind) in (tuple, list) else Any
        compared = re.findall(STRING, " ".join(use[name] or "" for name in ("before", "after", "among")))
        if compared and isinstance(kind, type) and kind in _NO_TEXT:
            yield f"{use['path']} is no text: compare it with {_NO_TEXT[kind]}"
        for value in map(_text, compared) if get_origin(kind) is Literal else ():
            if value not in get_args(kind):
                yield f'{use["path"]} is never "{value}"; it is one of: {", ".join(get_args(kind))}'


def steps_of(path: str) -> list[str]:
    return [*map(_text, _STEP.findall(path))]


def _kind_of(path: str, variables: Fields) -> Any:
    name, *steps = steps_of(path)
    kind = _bare(variables.get(name, Any))
    for step in steps:
        if get_origin(kind) in (tuple, list) and step.isdecimal():
            kind = _bare(get_args(kind)[0])
        elif kind is Any or get_origin(kind) in (dict, Mapping) or kind is dict:
            return Any
        else:
            fields = fields_in(kind) if isinstance(kind, type) and issubclass(kind, BaseModel) else kind
            if not (isinstance(fields, Mapping) and step in fields):
                listed = f"; it has: {', '.join(fields)}" if isinstance(fields, Mapping) else ""
                raise ValueError(f"{name} has no field {step}{listed}")
            kind = _bare(fields[step])
        name += f".{step}"
    return kind


def _bare(kind: Any) -> Any:
    """Without its constraints, and without the None that it may be."""
    if get_origin(kind) is Annotated:
        return _bare(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        some = [each for each in get_args(kind) if each is not type(None)]
        return _bare(some[0]) if len(some) == 1 else Any
    return kind


def _text(written: str) -> str:
    return written.lstrip("rR")[1:-1] if written[-1] in "\"'" else written
