"""From the pieces of a file to rows."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from adapters.swift_mt.batch import MAX_MESSAGE_SIZE, Piece, codec_for, pieces
from adapters.swift_mt.message import is_acknowledgement, parse
from adapters.swift_mt.payments import TYPES, payment
from hub.domain import describe
from hub.sdk import FileFormat, Manifest, ReadOptions, Rejected, Row, Span

# At the start of a line, so that a table with a message in one of its cells is left to another format.
_HEADER = re.compile(r"(?:\A|[\r\n])[ \t$\ufeff\x01]*\{(?:1:[FAL][0-9]{2}|2:[IO][0-9]{3}|4:\s*:20:)")
_BARE_TEXT = re.compile(r"(?:\A|[\r\n])[ \t$\ufeff]*:20:[^\r\n]*[\r\n]\s*:[0-9]{2}[A-Z]?:")
_UNDECODED = re.compile("[\ud800-\udfff]")
_WORD = re.compile(r"[^\s{}=*_-]")
_REFUSED_BY_NETWORK = "{451:1}"


class SwiftMt(FileFormat):
    manifest = Manifest("swift_mt", "SWIFT MT")

    def recognises(self, head: bytes) -> bool:
        text = head.decode(codec_for(head, None), "replace")
        if text.lstrip("\ufeff \t\r\n").startswith("<") or head.startswith(b"PK\x03\x04"):
            return False
        return bool(_HEADER.search(text) or ("{4:" not in text and _BARE_TEXT.search(text)))

    def read(self, file: BinaryIO, options: ReadOptions) -> Iterator[Row]:
        file.seek(0)
        codec = codec_for(file.read(4), options.encoding)
        file.seek(0)
        number = 0
        refused = False
        for piece in pieces(file, codec):
            if is_acknowledgement(piece.text):
                refused = _REFUSED_BY_NETWORK in piece.text
            elif _WORD.search(piece.text):  # a stray brace or a ruled line holds nothing that could be lost
                number += 1
                yield _row(f"message {number}", piece, codec, options, refused)
                refused = False


def _row(place: str, piece: Piece, codec: str, options: ReadOptions, refused: bool) -> Row:
    span = None
    try:
        if piece.too_large:
            raise ValueError(f"it is longer than {MAX_MESSAGE_SIZE:,} characters")
        if _UNDECODED.search(piece.text):
            raise ValueError(f"its text is not {codec}: name the file's encoding with --encoding")
        message = parse(piece.text)
        span = Span(message.type, piece.start, piece.end)
        if message.type not in TYPES:
            raise ValueError(f"{message.type} is not a type of message that is read")
        found = payment(message, options.timezone)
    except ValueError as error:
        return Row(place, Rejected(place, describe(error)), span)
    if refused:
        found = found.model_copy(update={"warnings": (*found.warnings, "the network refused this message with a NAK")})
    return Row(place, found, span)
