"""Field 86, in which a bank describes a statement's entry. The standard leaves it free, and banks have structured it.

Whatever is not taken for a party, a reference or the remittance stays in `other`, so that screening still sees it.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from adapters.swift_mt.parties import BIC, is_iban

_NUMBERED = re.compile(r"\s*([0-9]{3})?\s*([?~<>^])[0-9]{2}")
_SUBFIELD_WIDTH = 27
_RETURN_CODES = ("108", "109", "159")
_SEPA_WORD = re.compile(r"(EREF|KREF|MREF|CRED|DEBT|COAM|OAMT|SVWZ|ABWA|ABWE|IBAN|BIC|PURP|UETR)\+")
_CODE = re.compile(
    r"/(ACCW|ADDR|BENM|BIC|CHGS|CNTP|CSID|EREF|EXCH|IBAN|ID|IREF|ISDT|MARF|NAME|OCMT|ORDP|PREF|PURP|REMI|RTRN|SVCL"
    r"|TRCD|TRTP|UETR|ULTB|ULTC|ULTD)(?=/)"
)
_ROLES = {"ORDP": "debtor", "BENM": "creditor", "ULTD": "ultimate_debtor", "ULTB": "ultimate_creditor",
          "ULTC": "ultimate_creditor"}  # fmt: skip
_LABEL = re.compile(
    r"\b(IBAN|BIC|NAAM|NAME|OMSCHRIJVING|KENMERK|MACHTIGING|INCASSANT|VOOR|Z RACH\.|NA RACH\.|OD|DLA|TYT\.|TNR|REF):",
    re.IGNORECASE,
)
_LABELLED = (("counterparty", "IBAN", "NAAM"), ("debtor", "Z RACH.", "OD"), ("creditor", "NA RACH.", "DLA"))
_UETR = re.compile(r"UETR\W{0,3}([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})", re.IGNORECASE)
_NUMBER = re.compile(r"[A-Z]{0,2}[0-9][0-9A-Z]{4,33}")
_FULL_LINE = 50


@dataclass
class Named:
    name: str = ""
    account: str = ""
    bank: str = ""
    """A BIC or a national bank code."""
    address: list[str] = field(default_factory=list)


@dataclass
class Narrative:
    parties: dict[str, Named] = field(default_factory=dict)
    """By canonical role. One whose role the text does not give is the `counterparty`."""
    remittance: list[str] = field(default_factory=list)
    other: list[str] = field(default_factory=list)
    end_to_end_id: str | None = None
    uetr: str | None = None
    is_return: bool = False

    def party(self, role: str = "counterparty") -> Named:
        return self.parties.setdefault(role, Named())

    def put(self, role: str, attribute: str, value: str) -> None:
        """A second value is kept as text, and replaces nothing."""
        if value and not getattr(self.party(role), attribute):
            setattr(self.party(role), attribute, value)
        elif value and value != getattr(self.party(role), attribute):
            self.other.append(value)


def narrative(lines: list[str]) -> Narrative:
    """The lines are as written: a space at the end of one is part of a text that is cut at a fixed width."""
    found, joined = Narrative(), "".join(lines)
    if (numbered := _NUMBERED.match(joined)) and (numbered[1] or joined.count(numbered[2]) > 1):
        _read_numbered(found, joined, numbered[2])
        found.is_return = numbered[1] in _RETURN_CODES
    elif _CODE.search(joined) and (joined.lstrip().startswith("/") or len(_CODE.findall(joined)) > 1):
        _read_coded(found, _unwrapped(lines))
    else:
        found.remittance = [line.strip() for line in lines]
        _read_labelled(found, " ".join(lines))
    if uetr := _UETR.search(" ".join(found.other)) or _UETR.search(joined):
        found.uetr = uetr[1].lower()
    return found


def _read_numbered(found: Narrative, text: str, separator: str) -> None:
    """`166?00CREDIT?20EREF+1?32ADA`, as in Germany, Austria and, with other separators, Poland."""
    code, *parts = re.split(re.escape(separator) + "([0-9]{2})", text)
    subfields = list(zip(parts[::2], parts[1::2], strict=True))
    found.other.append(code.strip())
    purpose, name = [], []
    for number, value in sorted(subfields, key=lambda subfield: subfield[0] != "38"):  # the IBAN is the better number
        if number[0] == "2" or "60" <= number <= "65":
            purpose.append(value)
        elif number in ("32", "33"):
            name.append(value)
        elif number in ("31", "38") and _NUMBER.fullmatch(value.strip()):
            found.put("counterparty", "account", value.strip())
        elif number == "30":
            found.put("counterparty", "bank", value.strip())
        else:
            found.other.append(_tidy(value))
    found.put("counterparty", "name", _tidy(_rejoined(name)))
    start, *words = _SEPA_WORD.split(_rejoined(purpose))
    found.remittance.append(_tidy(start))
    for word, value in zip(words[::2], map(_tidy, words[1::2]), strict=True):
        if word == "SVWZ":
            found.remittance.append(value)
        elif word == "EREF" and not found.end_to_end_id:
            found.end_to_end_id = value
        elif word == "IBAN" and is_iban(value):
            found.put("counterparty", "account", value)
        elif word in ("ABWA", "ABWE"):
            # ABWA stands for whoever gave the order, which in a direct debit is the creditor.
            is_collected = code.strip() in ("104", "105", "171", "174") or "CRED" in words[::2]
            found.put("ultimate_debtor" if (word == "ABWA") != is_collected else "ultimate_creditor", "name", value)
        else:
            found.other.append(f"{word}+{value}")


def _rejoined(subfields: list[str]) -> str:
    """A full subfield may end in the middle of a word."""
    return "".join(value if len(value) >= _SUBFIELD_WIDTH else f"{value} " for value in subfields)


def _unwrapped(lines: list[str]) -> str:
    text = lines[0]
    for previous, line in pairwise(lines):
        is_cut = len(previous) >= _FULL_LINE or previous.endswith("/") or line.startswith("/")
        text += line if is_cut else f" {line}"
    return text


def _read_coded(found: Narrative, text: str) -> None:
    """`/EREF/1/BENM//NAME/ADA/REMI/RENT`, as SWIFT suggests and Dutch banks write."""
    start, *parts = _CODE.split(text)
    found.other.append(_tidy(start))
    role = "counterparty"
    for code, written in zip(parts[::2], parts[1::2], strict=True):
        value = _tidy(written.strip("/ "))
        if code in _ROLES:
            role = _ROLES[code]
            number, _, rest = value.replace("/", " ", 1).partition(" ")
            is_account = is_iban(number) or (number.isdigit() and f"{number}/" in f"{value}/")
            found.put(role, "account", number if is_account else "")
            found.put(role, "name", rest if is_account else value)
        elif code == "CNTP":
            account, bank, rest = [*written[1:].split("/", 2), "", ""][:3]
            name, _, town = rest.removesuffix("/").rpartition("/") if "/" in rest.removesuffix("/") else (rest, "", "")
            for attribute, given in (("account", account), ("bank", bank), ("name", name.strip("/"))):
                found.put("counterparty", attribute, _tidy(given))
            found.party().address.append(_tidy(town))
        elif code in ("NAME", "IBAN", "BIC"):
            found.put(role, {"NAME": "name", "IBAN": "account", "BIC": "bank"}[code], value)
        elif code == "ADDR":
            found.party(role).address.append(value)
        elif code == "REMI":
            found.remittance.append(value.removeprefix("USTD//"))
        elif code == "EREF" and not found.end_to_end_id:
            found.end_to_end_id = value
        else:
            found.is_return |= code == "RTRN"
            found.other.append(f"/{code}/{value}")
        if code not in (*_ROLES, "NAME", "IBAN", "BIC", "ADDR", "ID"):
            role = "counterparty"


def _read_labelled(found: Narrative, text: str) -> None:
    """`IBAN: NL… NAAM: ADA`. A label with no account beside it may be the payer's own prose, and is left alone."""
    _, *parts = _LABEL.split(text)
    values = {
        label.upper(): _tidy(value.partition(";")[0]) for label, value in zip(parts[::2], parts[1::2], strict=True)
    }
    values.setdefault("NAAM", values.get("NAME", ""))
    for role, account_label, name_label in _LABELLED:
        written = values.get(account_label, "")
        numbers = (written.partition(" ")[0], written)
        if account := next((number for number in numbers if is_iban(number) or is_iban(f"PL{number}")), None):
            bic = values.get("BIC", "") if role == "counterparty" else ""
            found.parties[role] = Named(values.get(name_label, ""), account, bic if BIC.fullmatch(bic) else "")


def _tidy(text: str) -> str:
    return " ".join(text.split())
