"""The layout of an MT940 or MT942: whose account it is, its balances, and the lines of each entry."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from adapters.swift_mt.message import TAG, Message
from adapters.swift_mt.parties import BIC, is_iban
from adapters.swift_mt.values import NUMBER

TYPES = ("MT940", "MT942")

# Outside the network, banks put lines of their own before a statement: their BIC, the type and a session's number.
_BANNER_LINE = r"(?::?94[02]:?(?: ?[0-9]{2})?|[A-Z]{6}[A-Z0-9]{2,6}|[0-9]{4} [0-9]{2}[A-Z0-9]{8,20})"
_BANNER = re.compile(rf"(?=(?s:.*)94[02])(?:{_BANNER_LINE}(?:[\s\x01-\x03]+|\Z)){{1,5}}")
_LAST_LINE = re.compile(r"\n-(?:XXX)?[ \t\x01-\x03]*(?=\n|\Z)")
_BALANCE = re.compile(rf"([CD]) ?[0-9]{{6}}([A-Z]{{3}})?({NUMBER})")
_CURRENCY = re.compile(r"(?:[CD][0-9]{6}|[0-9]*)([A-Z]{3})[CD]?[0-9]")
_HEADINGS = ("13", "20", "21", "25", "28")
_FIGURES = ("34", "60", "62", "64", "65", "90")
_REST_OF_TIME = re.compile(r"[0-9]{2}\b(?![.-][0-9])")
_CURRENCY_IN_IBAN = ("MU", "SC")


class Entry(NamedTuple):
    lines: list[str]
    """Of field 61."""
    narrative: list[str]
    """Of field 86, with their spaces."""
    warnings: list[str]


@dataclass
class Statement:
    reference: str | None = None
    identification: str = ""
    """Field 25, which may hold the bank and the currency beside the account."""
    number: str = ""
    made_at: str = ""
    sender: str | None = None
    currency: str | None = None
    opening: Decimal | None = None
    closing: Decimal | None = None
    is_later_page: bool = False
    entries: list[Entry] = field(default_factory=list)
    information: list[str] = field(default_factory=list)
    """Text about the whole statement."""

    def account(self) -> tuple[str, str]:
        """The bank's BIC or code, which may be empty, and the account's number."""
        bank, _, number = self.identification.strip("/").partition("/")
        if number == self.currency:
            bank, number = "", bank
        elif not (number and (BIC.fullmatch(bank) or (bank.isdigit() and len(bank) in (5, 8) and len(number) > 4))):
            bank, number = "", self.identification.strip("/")
        bare = number.removesuffix(self.currency or "")
        if bare.endswith(" ") or (is_iban(bare) and not bare.startswith(_CURRENCY_IN_IBAN)):
            number = bare.strip()
        return bank, number

    def servicer(self) -> str:
        """The BIC and the code of the account's bank, as far as known. A bank may pass on another's statement."""
        bank = self.account()[0]
        return bank if BIC.fullmatch(bank) else f"{self.sender or ''} {bank}".strip()


def is_banner(text: str) -> bool:
    return len(text) < 200 and bool(_BANNER.fullmatch(text))


def statements(message: Message) -> list[Statement]:
    """Most messages hold one. Some banks start another account's with no more than a field 25."""
    parts = TAG.split(_without_ending(message.text))
    fields = [(tag.upper(), text) for tag, text in zip(parts[1::2], parts[2::2], strict=True)]
    found = [statement := Statement(sender=message.sender)]
    entry: Entry | None = None
    for index, (tag, text) in enumerate(fields):
        number, lines = tag[:2], [line for line in text.split("\n") if line.strip()]
        start = lines[0].strip() if lines else ""
        if tag == "61":
            statement.entries.append(entry := Entry([line.strip() for line in lines], [], []))
        elif tag == "86":
            (entry.narrative if entry else statement.information).extend(lines)
        elif number in _FIGURES and (_CURRENCY.match(start) or _BALANCE.match(start)):
            _take_figure(statement, tag, start)
            entry = None
        elif number in _HEADINGS and (not entry or _starts_another(fields, index)):
            if statement.entries or (number == "25" and statement.identification):
                statement = Statement(statement.reference, statement.identification, sender=message.sender)
                found.append(statement)
            _take_heading(statement, number, start)
            entry = None
        elif entry:
            entry.warnings.append(f"what looks like a field {tag} is read as more text of field 86")
            entry.narrative.extend([f":{tag}:{start}", *lines[1:]])
        else:
            statement.information += [f":{tag}:{start}", *lines[1:]]
    return found


def _without_ending(text: str) -> str:
    """A dash ends the text, and the next statement's banner may follow it."""
    for dash in _LAST_LINE.finditer(text, max(0, len(text) - 200)):
        rest = text[dash.end() :].strip(" \t\n\x01\x02\x03")
        if not rest or is_banner(rest):
            return text[: dash.start()]
    return text.removesuffix("\n:940:").removesuffix("\n:942:")


def _starts_another(fields: list[tuple[str, str]], index: int) -> bool:
    """Whether a heading's tag that follows an entry is one, or is the entry's text."""
    tag, text = fields[index]
    if tag.startswith("25"):
        return not _REST_OF_TIME.match(text)
    return tag == "20" and any(later.startswith("25") for later, _ in fields[index + 1 : index + 3])


def _take_heading(statement: Statement, number: str, text: str) -> None:
    if number == "20":
        statement.reference = text
    elif number == "25":
        statement.identification = text
    elif number == "28":
        statement.number = text
    elif number == "13":
        statement.made_at = text


def _take_figure(statement: Statement, tag: str, text: str) -> None:
    if not statement.currency and (currency := _CURRENCY.match(text)):
        statement.currency = currency[1]
    if balance := _BALANCE.fullmatch(text):
        value = Decimal(balance[3].replace(",", ".")) * (1 if balance[1] == "C" else -1)
        if tag.startswith("60") and statement.opening is None:
            statement.opening, statement.is_later_page = value, tag == "60M"
        elif tag.startswith("62"):
            statement.closing = value
