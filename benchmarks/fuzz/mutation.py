"""Damaging a good input. Most changes keep its syntax whole, so that they reach the mapping behind the parser."""

import io
import re
import zipfile
from copy import deepcopy
from random import Random
from typing import Any

from hub.domain import dump_json, parse_json

_TEXTS = [
    *("", " ", "\x00", "\n", "/", "//", ":", ",", ".", "-", '"', "{", "}", "%", "\\", "~", "&#0;", "<a/>", "]]>"),
    *("0", "-0", "-1", "007", "1.5", "1,5", "1e400", "1e-400", "1E999999999", "NaN", "Infinity", "9" * 30, "9" * 5000),
    *("²", "٣", "ß", "İ", "\u2028", "\ufeff", "😀", "x" * 401, "x" * 70_000, " " * 20_000 + "x", "1," * 10_000),
    *("0001-01-01", "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "9999-12-31T24:00:00", "2026-02-30"),
    *("9999-12-31 23:59:59", "0001-01-01 00:00:00", "2026-03-29T02:30:00", "31/12/9999", "P99999999999D", "000000"),
    *("EUR", "XXX", "JPY", "UK", "true", "null", "[]", "{}", '{"a":1}', "[[1]]"),
]
_NUMBERS = [0, -1, 2**31, 2**63, -(2**63), 10**30, 10**400, 253_402_300_800_000]
_VALUES: list[object] = [
    None,
    True,
    [],
    {},
    [None],
    [[]],
    [{}],
    *_NUMBERS,
    *parse_json("[0.5, 1e400, -1e-400, 1e4000]"),
]
_TOKENS = [
    re.compile(pattern)
    for pattern in (
        rb"\w+",
        rb"\d+",
        rb"(?<=>)[^<]+",
        rb'(?<=")[^"<>]*(?=")',
        rb"[^,;:/\n]+",
        rb".+\n",
        rb"<(\w+)>.*?</\1>",
    )
]


def _change_bytes(data: bytes, chance: Random) -> bytes:
    """Replace, extend, drop or repeat a word, a number, a cell, a line or an element; or damage any few bytes."""
    spans = [found.span() for found in chance.choice(_TOKENS).finditer(data[:10_000])]
    if not spans or chance.random() < 0.15:
        start = chance.randint(0, len(data))
        return data[:start] + chance.randbytes(chance.randint(0, 2)) + data[start + chance.choice((0, 1, 9, 999)) :]
    start, end = chance.choice(spans)
    old, odd, other = data[start:end], chance.choice(_TEXTS).encode(), data[slice(*chance.choice(spans))]
    return data[:start] + chance.choice((odd, odd, odd, old + odd, odd + old, b"", old * 2, other)) + data[end:]


def mutate_text(data: bytes, chance: Random) -> bytes:
    for _ in range(_changes(chance)):
        data = _change_bytes(data, chance)
    if chance.random() < 0.05:
        return data.decode(errors="replace").encode(chance.choice(("utf-16", "utf-32-be", "cp1252")), "replace")
    return data


def mutate_json(data: bytes, chance: Random) -> bytes:
    if chance.random() < 0.1:
        return mutate_text(data, chance)
    root = [parse_json(data)]
    for _ in range(_changes(chance)):
        holder, key = chance.choice(places := _places(root))
        if holder is not root and chance.random() < 0.15:
            del holder[key]
        elif isinstance(holder, dict) and chance.random() < 0.1:
            holder[chance.choice(_TEXTS)] = holder.pop(key)
        else:
            old, text, (other_holder, other_key) = holder[key], chance.choice(_TEXTS), chance.choice(places)
            values = (text, text, f"{old}{text}", chance.choice(_VALUES), [old, old], other_holder[other_key])
            holder[key] = deepcopy(chance.choice(values))
    return dump_json(root[0])


def mutate_workbook(data: bytes, chance: Random) -> bytes:
    """One part inside the archive, or now and then the archive itself."""
    if chance.random() < 0.1:
        return _change_bytes(data, chance)
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
        chosen = chance.choice([name for name in old.namelist() if re.search("sheet|workbook|styles|Strings", name)])
        for entry in old.infolist():
            content = old.read(entry)
            new.writestr(entry, mutate_text(content, chance) if entry.filename == chosen else content)
    return packed.getvalue()


def _changes(chance: Random) -> int:
    return chance.choice((1, 1, 1, 2, 4))


def _places(holder: Any) -> list[tuple[Any, Any]]:
    keys = list(holder) if isinstance(holder, dict) else range(len(holder)) if isinstance(holder, list) else ()
    return [place for key in keys for place in ((holder, key), *_places(holder[key]))]
