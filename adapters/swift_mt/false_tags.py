"""Telling a payment's fields from text that only looks like one.

A line of free text may not start with a colon, but a time such as 14:30:00 that is wrapped at the wrong place does.
"""

import re
from functools import lru_cache

from adapters.swift_mt.message import Field, Message

_SHAPES = {
    tag: re.compile(shape)
    for tag, shape in {
        "13C": r"/.*",
        "20": r"\S+",
        "21": r"\S+",
        "23B": r"[A-Za-z]{4}",
        "23E": r"[A-Za-z]{4}(?:/.*)?",
        "26T": r"\w{3}",
        "32A": r"[0-9]{6}.*",
        "33B": r"[A-Za-z]{3} *[0-9][0-9,.]*",
        "36": r"[0-9]+[,.][0-9]*",
        "71A": r"[A-Za-z]{3}",
        "71F": r"[A-Za-z]{3} *[0-9][0-9,.]*",
        "71G": r"[A-Za-z]{3} *[0-9][0-9,.]*",
    }.items()
}
_NARRATIVES = ("70", "72", "77B", "77T")
_ONCE = ("20", "21", "23B", "26T", "33B", "36", "71A")
_ONE_LINE = frozenset(_SHAPES) - {"32A"}
_CUSTOMER_PARTIES = ("50", "52", "53", "54", "55", "56", "57", "59")
_BANK_PARTIES = (*_CUSTOMER_PARTIES, "58")
_REST_OF_TIME = re.compile(r"[0-9]{2}\b")


def mended(message: Message, warnings: list[str]) -> tuple[list[Field], list[str]]:
    """The fields with each false tag's text put back where it was written, and the text that belongs to no field."""
    parties = _CUSTOMER_PARTIES if message.type == "MT103" else _BANK_PARTIES
    if _is_regular(tuple([field.tag for field in message.fields]), parties) and not any(
        len(field.lines) > 1 and field.tag in _ONE_LINE for field in message.fields
    ):
        return message.fields, []
    fields: list[Field] = []
    stray: list[str] = []
    for field in message.fields:
        if fields and _is_free_text(fields[-1]) and _is_false(field, fields, parties):
            warnings.append(f"what looks like a field {field.tag} is read as more text of field {fields[-1].tag}")
            fields[-1] = fields[-1]._replace(lines=[*fields[-1].lines, *_as_text(field)])
        elif not _is_known(field.tag, parties):
            warnings.append(f"field {field.tag} is not read in an {message.type}; its text is in instructions")
            stray += _as_text(field)
        elif field.tag in _ONE_LINE and len(field.lines) > 1:
            warnings.append(f"field {field.tag} has more than one line; the others are in instructions")
            stray += field.lines[1:]
            fields.append(field._replace(lines=field.lines[:1]))
        elif field.tag in _ONCE and field.tag != "33B" and any(held.tag == field.tag for held in fields):
            warnings.append(f"field {field.tag} is repeated; the second is in instructions")
            stray += _as_text(field)
        else:
            fields.append(field)
    return fields, stray


@lru_cache(maxsize=1024)
def _is_regular(tags: tuple[str, ...], parties: tuple[str, ...]) -> bool:
    """Nearly every message has only known tags, in rising order, and needs no closer look."""
    ordered = [tag for tag in tags if tag != "13C"]
    return (
        all(_is_known(tag, parties) and (tag == "59" or tag not in parties) for tag in tags)
        and ordered == sorted(set(ordered))
        and "13C" not in tags[4:]
    )


def _is_known(tag: str, parties: tuple[str, ...]) -> bool:
    return tag in _SHAPES or tag in _NARRATIVES or tag[:2] in parties


def _is_free_text(field: Field) -> bool:
    return field.tag in _NARRATIVES or (field.number in _BANK_PARTIES and field.option != "A")


def _is_false(field: Field, before: list[Field], parties: tuple[str, ...]) -> bool:
    start = field.lines[0] if field.lines else ""
    if field.tag in _SHAPES:
        is_repeat = field.tag in ("20", "21") and any(held.tag == field.tag for held in before)
        return is_repeat or bool(start and not _SHAPES[field.tag].fullmatch(start))
    if field.tag in parties:  # with no option letter, which only a customer's field can do without
        may_be_customer = field.tag in ("50", "59") and before[-1].tag not in _NARRATIVES
        return not may_be_customer and bool(_REST_OF_TIME.match(start))
    return not _is_known(field.tag, parties)


def _as_text(field: Field) -> list[str]:
    return [f":{field.tag}:{''.join(field.lines[:1])}", *field.lines[1:]]
