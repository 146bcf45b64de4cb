"""From the messages that the scanner finds to rows."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import count
from typing import BinaryIO

from adapters.iso20022.identity import Ids
from adapters.iso20022.layouts import MESSAGE_TYPE, layout_of
from adapters.iso20022.message import MAX_PART_SIZE, Body, Malformed, Message, Tally
from adapters.iso20022.node import Node, child, text
from adapters.iso20022.part import Part
from adapters.iso20022.payments import payment
from adapters.iso20022.scanner import Scanner
from adapters.iso20022.source import Source, markup_codec
from adapters.iso20022.statements import entry
from adapters.iso20022.updates import message_update, payment_update, whole_messages
from adapters.iso20022.values import Reading, decimal_of
from hub.domain import Transaction, describe
from hub.sdk import FileFormat, Manifest, PaymentUpdate, ReadOptions, Rejected, Row, Span, UnreadableFile

_Mapping = Callable[[Part], Transaction | PaymentUpdate | None]
_MAPPINGS: dict[str, _Mapping] = {"camt.053": entry, "pacs.002": payment_update, "camt.056": payment_update}
_STATED_TOTALS = ("CtrlSum", "TtlIntrBkSttlmAmt/#text", "TtlRtrdIntrBkSttlmAmt/#text", "TtlRvsdIntrBkSttlmAmt/#text")
_ELEMENT = re.compile(r"<(?:[\w.-]+:)?([\w.]+)")


class Iso20022(FileFormat):
    manifest = Manifest("iso20022", "ISO 20022 XML")

    def recognises(self, head: bytes) -> bool:
        markup = head.decode(markup_codec(head), "replace").lstrip("\ufeff\xef\xbb\xbf \t\r\n")
        if not markup.startswith("<"):
            return False
        names = set(_ELEMENT.findall(markup))
        return bool("AppHdr" in names or MESSAGE_TYPE.search(markup) or any(map(layout_of, names)))

    def read(self, file: BinaryIO, options: ReadOptions) -> Iterator[Row]:
        number = 0
        for number, found in enumerate(Scanner(Source(file, options.encoding)).scan(), 1):
            place = f"message {number}"
            if isinstance(found, Malformed):
                yield _rejected(place, str(found))
            elif found.body is None:
                yield _rejected(place, f"{found.type} is not a type of message that is read", _span(found))
            else:
                with closing(found.body):
                    yield from _MessageReader(found, found.body, place, options).rows()
        if not number:
            raise UnreadableFile("the file holds no ISO 20022 message")


class _MessageReader:
    def __init__(self, message: Message, body: Body, place: str, options: ReadOptions) -> None:
        self._message, self._body, self._place, self._options = message, body, place, options
        self._span = _span(message)
        self._ids = Ids(body.layout.family, message.header, body.root)

    def rows(self) -> Iterator[Row]:
        body = self._body
        mapping = _MAPPINGS.get(body.layout.family, payment)
        of_message = _mismatches(child(body.root, "GrpHdr"), body.tally, "the message")
        numbers = count(1)
        is_empty = not body.tally.transactions
        for group, tally, transactions in body.groups():
            self._ids.enter(group)
            warnings = of_message + _mismatches(group, tally, f"its {body.layout.group}")
            for node in whole_messages(body.root, group, tally.transactions):
                is_empty = False
                yield from self._row(self._place, message_update, group, node, warnings)
            for transaction in transactions:
                place = f"{self._place}, transaction {next(numbers)}"
                if transaction is None:
                    yield _rejected(place, f"it is larger than {MAX_PART_SIZE:,} bytes", self._span)
                else:
                    yield from self._row(place, mapping, group, transaction, warnings)
        if is_empty and mapping is not entry:  # a statement of a quiet day has no entries
            yield _rejected(self._place, f"it holds no {body.layout.transaction}", self._span)

    def _row(self, place: str, mapping: _Mapping, group: Node, node: Node, warnings: list[str]) -> Iterator[Row]:
        source_id = self._ids.next(node, whole_message=mapping is message_update)
        reading = Reading(self._options.timezone, warnings)
        try:
            item = mapping(
                Part(source_id, self._message.type, self._body.layout, self._body.root, group, node, reading)
            )
        except ValueError as error:
            item = None
            yield _rejected(place, describe(error), self._span)
        if item:
            yield Row(place, item, self._span)


def _mismatches(stated: Node, tally: Tally, holder: str) -> list[str]:
    """Payments that happened must reach monitoring, so a wrong count or total only earns a warning."""
    found = []
    for path in ("NbOfTxs", "TxsSummry/TtlNtries/NbOfNtries"):
        if (said := text(stated, path)) and decimal_of(stated, path) != tally.transactions:
            found.append(f"{path} of {holder} is {said[:40]}, but it holds {tally.transactions}")
    for path in (*_STATED_TOTALS, "TxsSummry/TtlNtries/Sum"):
        if (said := text(stated, path)) and decimal_of(stated, path) != tally.total:
            name = path.removesuffix("/#text")
            found.append(f"{name} of {holder} is {said[:40]}, but its amounts add up to {tally.total:f}")
    return found


def _span(message: Message) -> Span:
    return Span(message.type, message.start, message.end)


def _rejected(place: str, reason: str, span: Span | None = None) -> Row:
    return Row(place, Rejected(place, reason), span)
