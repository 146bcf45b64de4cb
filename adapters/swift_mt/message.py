"""The blocks and fields of one message."""

import re
from typing import NamedTuple
from unicodedata import normalize

# An address is a BIC with a terminal's letter before the branch. The branch is taken only if what must follow does.
_ADDRESS = r"([A-Z][A-Z0-9]{3}[A-Z]{2}[A-Z0-9]{2})(?:[A-Z0-9]([A-Z0-9]{3})(?=[0-9]{10}|[SUN]))?"
_BASIC_HEADER = re.compile(r"\{1:[FAL]01" + _ADDRESS)
_TYPE = re.compile(r"\{2:([IO])([0-9]{3})[0-9]*" + f"(?:{_ADDRESS})?")
_USER_FIELD = re.compile(r"\{([0-9]{3}):([^{}]*)\}")
TAG = re.compile(r"^[ \t]*:([0-9]{2}[A-Za-z]?):", re.MULTILINE)
_END_OF_TEXT = re.compile(r"-\}|^[ \t]*\}", re.MULTILINE)


class Field(NamedTuple):
    number: str
    option: str
    """The letter that says how the field is laid out, as the K of 50K. It may be empty."""
    tag: str
    lines: list[str]


class Message(NamedTuple):
    type: str
    sender: str | None
    receiver: str | None
    user_header: dict[str, str]
    fields: list[Field]
    text: str
    """Block 4 as it is written."""


def first(fields: list[Field], number: str) -> Field | None:
    for field in fields:
        if field.number == number:
            return field
    return None


def lines(fields: list[Field], *tags: str) -> list[str]:
    return [line for field in fields if field.tag in tags for line in field.lines]


def is_acknowledgement(text: str) -> bool:
    return text.startswith(("{1:F21", "{1:A21", "{1:L21")) and not TAG.search(text)


def parse(text: str) -> Message:
    text = normalize("NFC", text).replace("\xa0", " ")  # names that look the same must be the same text
    headers, opened, body = text.partition("{4:")
    if not opened:
        headers, body = (text, "") if text.startswith("{") else ("", text)
    end = _END_OF_TEXT.search(body)
    content = body[: end.start()] if end else body.removesuffix("\n-")
    fields = _fields(content)
    application = _TYPE.search(headers)
    if not (fields or application):
        raise ValueError("this text is not an MT message")
    if headers + opened and not end and not body.startswith("{") and not body.endswith("\n-"):
        raise ValueError("it is cut short: block 4 does not end with -}")
    basic = _BASIC_HEADER.search(headers)
    own = basic[1] + (basic[2] or "") if basic else None
    other = application[3] + (application[4] or "") if application and application[3] else None
    # Block 1 names whoever holds this copy: the sender of an input message, the receiver of an output message.
    sender, receiver = (other, own) if application and application[1] == "O" else (own, other)
    user_header = {tag: value.strip() for tag, value in _USER_FIELD.findall(headers)}
    number = application[2] if application else _number_by_fields(fields)
    is_cover = number == "202" and (user_header.get("119") == "COV" or first(fields, "50") or first(fields, "59"))
    return Message(f"MT{number}{'COV' if is_cover else ''}", sender, receiver, user_header, fields, content)


def _fields(body: str) -> list[Field]:
    parts = TAG.split(body)
    return [
        Field(tag[:2], tag[2:].upper(), tag.upper(), [line for line in map(str.strip, content.split("\n")) if line])
        for tag, content in zip(parts[1::2], parts[2::2], strict=True)
    ]


def _number_by_fields(fields: list[Field]) -> str:
    tags = {field.tag for field in fields}
    if first(fields, "58") and tags.isdisjoint(("23B", "32B", "61")):
        return "202"
    if "23B" in tags or (first(fields, "59") and "32A" in tags and "32B" not in tags):
        return "103"
    if "61" in tags or (first(fields, "25") and (first(fields, "60") or "34F" in tags)):
        return "942" if not first(fields, "60") and tags & {"13D", "34F", "90C", "90D"} else "940"
    raise ValueError("it has no block 2 to give its type, and its fields are those of no MT103, MT202, MT940 or MT942")
