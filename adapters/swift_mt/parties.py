"""Fields 50 to 59, each of which names a customer or a bank.

All start with an optional line for the account. Then option A has a BIC, B a branch's location, F numbered lines,
and D, K and plain 59 a name and an address as free text. Senders mix these up, so the lines decide as well as the
letter: a name that is taken for something else is hidden from screening.
"""

import re
from datetime import date
from typing import NamedTuple

from adapters.swift_mt.message import Field
from hub.domain import Address, Agent, AgentRole, Document, Party, looks_like_iban

BIC = re.compile(r"[A-Z0-9]{4}[A-Z]{2}[A-Z0-9]{2}(?:[A-Z0-9]{3})?")
_ACCOUNT = re.compile(r"/(?:[CD](?:/|$))?(.*)")
_CLEARING_CODE = re.compile(r"//([A-Z]{2})(.*)")
_NUMBERED = re.compile(r"([1-8])/(.*)")
_IN_COUNTRY = re.compile(r"([A-Z]{2})(?:/(.*))?")
_IDENTIFIER = re.compile(r"([A-Z]{4})/([A-Z]{2})/(.+)")
_BARE_ACCOUNT = re.compile(r"(?:(?:IBAN|ACC(?:OUN)?T?|A/C)(?: ?N[OR])?[ .:]*)?(.*)", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"[A-Z]{0,4}[ -]?[0-9][0-9 ./-]*[A-Z]{0,3}[0-9]*")
_SIX_DIGITS = re.compile(r"(?:[^0-9]*[0-9]){6}")
_WITH_WORD = re.compile(r" [A-Z]+$")
_OF_BANKS = ("1/", "2/", "3/")
_ISSUED_BY_SOMEONE = ("CUST", "DRLC", "EMPL")


class _Parts(NamedTuple):
    account: str | None
    clearing_system: str | None
    bank_code: str | None
    bic: str | None
    name: str | None
    rest: tuple[str, ...]
    is_numbered: bool = False


def is_iban(text: str) -> bool:
    """By its shape. The digits keep out a name such as `AB12 TRADING COMPANY`."""
    return bool(_SIX_DIGITS.match(text)) and looks_like_iban(text)


def party(field: Field | None, warnings: list[str], is_bank: bool = False) -> Party:
    if field is None:
        return Party()
    parts = _parts(field, warnings)
    documents = (Document(number=parts.bank_code, type=parts.clearing_system),) if parts.bank_code else ()
    if parts.is_numbered:
        found = _structured(parts.account, parts.rest, documents)
        return found.model_copy(update={"kind": "organisation"}) if is_bank else found
    return Party(
        name=parts.name,
        account_number=parts.account,
        kind="organisation" if is_bank or parts.bic else None,
        bic=parts.bic,
        address=Address(lines=parts.rest) if parts.rest else None,
        documents=documents,
    )


def agent(field: Field, role: AgentRole, warnings: list[str]) -> Agent:
    parts = _parts(field, warnings)
    name, address = parts.name, Address(lines=parts.rest) if parts.rest else None
    if parts.is_numbered:
        named = _structured(None, tuple(line for line in parts.rest if line[:2] in _OF_BANKS), ())
        name, address = named.name, named.address
        if others := tuple(line for line in parts.rest if line[:2] not in _OF_BANKS):
            address = (address or Address()).model_copy(update={"lines": (address.lines if address else ()) + others})
    return Agent(
        role=role,
        bic=parts.bic,
        name=name,
        bank_code=parts.bank_code,
        clearing_system=parts.clearing_system,
        account_number=parts.account,
        address=address,
    )


def _parts(field: Field, warnings: list[str]) -> _Parts:
    rest = list(field.lines)
    account = system = code = bic = name = None
    if rest and (clearing := _CLEARING_CODE.fullmatch(rest[0])) and field.number not in ("50", "59"):
        system, code = clearing[1], clearing[2].strip() or None
        del rest[0]
    if rest and rest[0].startswith("/"):
        account = _account(rest.pop(0))
    elif rest and _SIX_DIGITS.match(rest[0]) and (account := _bare_account(rest[0])):
        warnings.append(f"field {field.tag} starts with an account that lacks its slash")
        del rest[0]
    if account and " " in account and _has_name(account):
        warnings.append(f"field {field.tag} has text on its account's line, which is read as the next line")
        account, following = account.split(None, 1)
        rest.insert(0, following)
    if _is_numbered(rest, field.option):
        return _Parts(account, system, code, None, None, tuple(rest), is_numbered=True)
    if rest and field.option == "A" and BIC.fullmatch(rest[0].upper()):
        bic = rest.pop(0).upper()
    elif rest and field.option != "B":
        name = rest.pop(0)
    return _Parts(account, system, code, bic, name, tuple(rest))


def _bare_account(line: str) -> str | None:
    """A number alone on its line. `1234567 ONTARIO INC` and `1234567 LTD` are names."""
    found = _BARE_ACCOUNT.match(line)
    number = found[1] if found else line
    is_plain = _PLAIN_NUMBER.fullmatch(number) and not _WITH_WORD.search(number) and not _NUMBERED.match(number)
    return number if is_plain or is_iban(number) or _has_name(number) else None


def _has_name(line: str) -> bool:
    """Whether words follow a whole IBAN."""
    number, _, rest = line.partition(" ")
    return is_iban(number) and sum(map(str.isalpha, rest)) > 3


def _is_numbered(lines: list[str], option: str) -> bool:
    """Outside option F it takes more than one such line to show that `1/2 PRICE BOOKS` is not the name."""
    if option == "F":
        return not lines or any(_NUMBERED.match(line) or _IDENTIFIER.match(line) for line in lines)
    if len(lines) > 1 and lines[1].startswith("1/") and _IDENTIFIER.match(lines[0]):
        return True
    if not (lines and lines[0].startswith("1/")):
        return False
    return not lines[0][2:3].isdigit() or (len(lines) > 1 and all(map(_NUMBERED.match, lines)))


def _account(line: str) -> str | None:
    """`/C/` and `/D/` before a number say only whether the account is credited or debited."""
    found = _ACCOUNT.match(line)
    return found[1].lstrip("/").strip() or None if found else None


def _structured(account: str | None, lines: tuple[str, ...], known: tuple[Document, ...]) -> Party:
    numbered: dict[str, list[str]] = {number: [] for number in "12345678"}
    documents, other = list(known), []
    for line in lines:
        if found := _NUMBERED.fullmatch(line):
            numbered[found[1]].append(found[2].strip())
        elif found := _IDENTIFIER.fullmatch(line):
            documents.append(_document(found[1], found[2], found[3]))
        else:
            other.append(line)
    for number, code in (("6", "CUST"), ("7", "NIDN")):
        for line in numbered[number]:
            issuing_country, identifier = _in_country([line])
            if identifier:
                documents.append(_document(code, issuing_country, identifier))
    birth_date = _birth_date(numbered["4"])
    country, town = _in_country(numbered["3"])
    birth_country, birth_town = _in_country(numbered["5"])
    has_address = numbered["2"] or numbered["3"]
    return Party(
        name=" ".join(numbered["1"]) or None,
        account_number=account,
        kind="person" if numbered["4"] or numbered["5"] else None,
        address=Address(lines=tuple(numbered["2"]), city=town, country=country) if has_address else None,
        country=country,
        birth_date=birth_date,
        birth_place=", ".join(filter(None, [birth_town, birth_country])) or None,
        documents=tuple(documents),
        other_lines=(*other, *([] if birth_date else numbered["4"]), *numbered["8"]),
    )


def _in_country(lines: list[str]) -> tuple[str | None, str | None]:
    """Split `NL/UTRECHT`. Only the first of several lines starts with the country."""
    found = _IN_COUNTRY.fullmatch(lines[0]) if lines else None
    rest = [found[2], *lines[1:]] if found else lines
    return found[1] if found else None, " ".join(filter(None, rest)) or None


def _document(code: str, country: str | None, identifier: str) -> Document:
    issuer, _, number = identifier.partition("/")
    if code in _ISSUED_BY_SOMEONE and number:
        return Document(number=number, type=code, country=country, issuer=issuer)
    return Document(number=identifier, type=code, country=country)


def _birth_date(lines: list[str]) -> date | None:
    try:
        return date.fromisoformat(lines[0]) if len(lines) == 1 else None
    except ValueError:
        return None
