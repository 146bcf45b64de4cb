"""From the pieces of a file to rows."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from adapters.swift_mt import alliance, payments, statements
from adapters.swift_mt.batch import Piece, codec_for, pieces
from adapters.swift_mt.entries import EntryReader
from adapters.swift_mt.message import Message, is_acknowledgement, parse
from hub.domain import Transaction, describe
from hub.sdk import EntryKeys, FileFormat, Manifest, ReadOptions, Rejected, Row, Span, TrackedRow

# At the start of a line, so that a table with a message in one of its cells is left to another format.
_HEADER = re.compile(r"(?:\A|[\r\n])[ \t$\ufeff\x01]*\{(?:1:[FAL][0-9]{2}|2:[IO][0-9]{3}|4:\s*:20:)")
_BARE_TEXT = re.compile(r"(?:\A|[\r\n])[ \t$\ufeff\x01]*:20:[^\r\n]*[\r\n]\s*:(?:[0-9]{2}[A-Z]?|NS):")
_UNDECODED = re.compile("[\ud800-\udfff]")
_WORD = re.compile(r"[^\s{}=*_-]")
_REFUSED_BY_NETWORK = "{451:1}"
_HEAD_BYTES = 65_536


class SwiftMt(FileFormat):
    manifest = Manifest("swift_mt", "SWIFT MT")

    def recognises(self, head: bytes) -> bool:
        text = head.decode(codec_for(head, None), "replace")
        if head.startswith(b"PK\x03\x04"):
            return False
        if alliance.is_envelope(text):
            return True
        if text.lstrip("\ufeff \t\r\n").startswith("<"):
            return False
        return bool(_HEADER.search(text) or ("{4:" not in text and _BARE_TEXT.search(text)))

    def read(self, file: BinaryIO, options: ReadOptions) -> Iterator[Row]:
        file.seek(0)
        head = file.read(_HEAD_BYTES)
        codec = codec_for(head, options.encoding)
        file.seek(0)
        reader = _FileReader(codec, options)
        return reader.enveloped(file) if alliance.is_envelope(head.decode(codec, "replace")) else reader.plain(file)


class _FileReader:
    def __init__(self, codec: str, options: ReadOptions) -> None:
        self._codec, self._options = codec, options
        self._entries = EntryReader(options)

    def plain(self, file: BinaryIO) -> Iterator[Row]:
        number = 0
        refused = False
        for piece in pieces(file, self._codec):
            if is_acknowledgement(piece.text):
                refused = _REFUSED_BY_NETWORK in piece.text
            # A stray brace, a ruled line or a banner holds nothing that could be lost.
            elif _WORD.search(piece.text) and not statements.is_banner(piece.text):
                number += 1
                place = f"message {number}"
                try:
                    message = self._parse(piece)
                except ValueError as error:
                    yield _rejected(place, error, None)
                else:
                    yield from self._rows(place, message, Span(message.type, piece.start, piece.end), refused)
                refused = False

    def enveloped(self, file: BinaryIO) -> Iterator[Row]:
        """These rows keep no original, since no bytes of the file are the MT that a vendor would expect."""
        encoding = codec_for(b"", self._options.encoding) if self._codec[:6] not in ("utf-16", "utf-32") else "utf-8"
        reports = 0
        for number, envelope in enumerate(alliance.envelopes(file, self._codec), 1):
            place = f"message {number}"
            try:
                message = alliance.opened(envelope, encoding)
            except ValueError as error:
                yield _rejected(place, error, None)
            else:
                reports += message is None
                yield from self._rows(place, message, None, refused=False) if message else ()
        if reports:
            self._options.notice(f"Alliance reports on the delivery of messages were passed over: {reports:,}.")

    def _parse(self, piece: Piece) -> Message:
        if piece.exceeds:
            raise ValueError(f"it is longer than {piece.exceeds:,} characters")
        if _UNDECODED.search(piece.text):
            raise ValueError(f"its text is not {self._codec}: name the file's encoding with --encoding")
        return parse(piece.text)

    def _rows(self, place: str, message: Message, span: Span | None, refused: bool) -> Iterator[Row]:
        if message.type in statements.TYPES:
            yield from self._statement_rows(place, message, span, refused)
            return
        try:
            if message.type not in payments.TYPES:
                raise ValueError(f"{message.type} is not a type of message that is read")
            yield _row(place, payments.payment(message, self._options.timezone), span, refused)
        except ValueError as error:
            yield _rejected(place, error, span)

    def _statement_rows(self, place: str, message: Message, span: Span | None, refused: bool) -> Iterator[Row]:
        found = statements.statements(message)
        if not any(statement.identification or statement.entries for statement in found):
            yield _rejected(place, ValueError("the statement has no field 25 to give its account"), span)
        results = (result for statement in found for result in self._entries.read(statement, message.type))
        for number, result in enumerate(results, 1):
            if isinstance(result, ValueError):
                yield _rejected(f"{place}, entry {number}", result, span)
            elif result:
                yield _row(f"{place}, entry {number}", result[0], span, refused, result[1])


def _row(place: str, found: Transaction, span: Span | None, refused: bool, entry: EntryKeys | None = None) -> Row:
    if refused:
        found = found.model_copy(update={"warnings": (*found.warnings, "the network refused this message with a NAK")})
    return TrackedRow(Row(place, found, span), is_final=True, entry=entry)


def _rejected(place: str, error: ValueError, span: Span | None) -> Row:
    return Row(place, Rejected(place, describe(error)), span)
