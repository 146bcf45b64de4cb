"""MT messages in the XML envelope of SWIFT Alliance, whose `Body` holds block 4, or the whole message, in Base64."""

import re
from base64 import b64decode
from collections.abc import Iterator
from typing import BinaryIO
from xml.etree.ElementTree import Element, ParseError, fromstring

from adapters.swift_mt.batch import MAX_MESSAGE_SIZE, Window
from adapters.swift_mt.message import Message, parse

_START = re.compile(r"<(?:[\w.-]+:)?DataPDU[\s>]")
_END = re.compile(r"</(?:[\w.-]+:)?DataPDU\s*>")
_HOLDS_MT = re.compile(r"Format>\s*MT\s*<|MessageIdentifier>\s*fin\.[0-9]{3}")
_TYPE = re.compile(r"fin\.([0-9]{3})(\.COV)?")
_PREFIX = re.compile(r"(</?)[\w.-]+:(?=[\w.-]+[\s/>])")
_UETR = re.compile(r"\{121:([^{}]*)\}")
_FRAME = "\x1f"  # starts the length and signature that Alliance may put before each envelope


def is_envelope(head: str) -> bool:
    return head.lstrip("\ufeff \t\r\n").startswith(("<", _FRAME)) and bool(
        _START.search(head) and _HOLDS_MT.search(head)
    )


def envelopes(file: BinaryIO, codec: str) -> Iterator[str]:
    """The text of each. One that is cut short, or too long, lacks its end tag."""
    window = Window(file, codec)
    while window.pass_filler():
        text, at = window.text, window.at
        start = _START.search(text, at)
        if not start or start.start() > at:
            window.advance(start.start() - at if start else max(1, len(text) - at - 100))
            continue
        limit = min(len(text), at + 2 * MAX_MESSAGE_SIZE)
        following = _START.search(text, at + 1, limit)
        limit = following.start() if following else limit
        end = _END.search(text, at, limit)
        stop = end.end() if end else limit
        window.advance(stop - at)
        yield text[at:stop]


def opened(envelope: str, encoding: str) -> Message | None:
    """None for a report on a message's delivery, which at most repeats that message."""
    if not _END.search(envelope):
        raise ValueError(f"its Alliance envelope is cut short, or longer than {2 * MAX_MESSAGE_SIZE:,} characters")
    try:
        root = fromstring(_PREFIX.sub(r"\1", envelope))  # it starts at an element, so has no DOCTYPE
    except (ParseError, UnicodeError):
        raise ValueError("its Alliance envelope is not well-formed XML") from None
    if root.find("{*}Header/*") is not None and root.find("{*}Header/{*}Message") is None:
        return None
    named = _TYPE.match(_text(root, "MessageIdentifier"))
    if not named and _text(root, "Format") != "MT":
        raise ValueError("its Alliance envelope holds no MT: import ISO 20022 messages from a file of their own")
    text = _decoded(_text(root, "Body"), encoding).replace("\r\n", "\n").replace("\r", "\n").strip()
    if not text:
        raise ValueError("its Alliance envelope has an empty Body")
    if not text.startswith("{"):
        text = text.removesuffix("}").removesuffix("\n-")
        text = (f"{{2:I{named[1]}}}" if named else "") + f"{{4:\n{text}\n-}}"
    message = parse(text)
    in_header = _UETR.search(_decoded(_text(root, "FINUserHeader"), encoding))
    uetr = in_header[1] if in_header else _text(root, "E2ETransactionReference")
    return message._replace(
        type="MT202COV" if named and named[0] == "fin.202.COV" else message.type,
        sender=message.sender or _bic(root, "Sender"),
        receiver=message.receiver or _bic(root, "Receiver"),
        user_header=({"121": uetr} if uetr else {}) | message.user_header,
    )


def _text(root: Element, *path: str) -> str:
    return root.findtext("".join(f"//{{*}}{name}" for name in path).replace("//", ".//", 1), "").strip()


def _bic(root: Element, side: str) -> str | None:
    address = _text(root, side, "BIC12")
    return address[:8] + address[9:] or _text(root, side, "X1") or None


def _decoded(text: str, encoding: str) -> str:
    if ":" in text:  # which Base64 does not use, and every field does
        return text
    try:
        content = b64decode("".join(text.split()), validate=True)
    except ValueError:
        raise ValueError("the message in its Alliance envelope is not valid Base64") from None
    try:
        return content.decode(encoding)
    except UnicodeError:
        raise ValueError(f"its text is not {encoding}: name the file's encoding with --encoding") from None
