"""Fields 50 to 59, each of which names a customer or a bank.

All start with an optional line for the account. Then option A has a BIC, B a branch's location, F numbered lines,
and D, K and plain 59 a name and an address as free text.
"""

import re
from datetime import date
from typing import NamedTuple

from adapters.swift_mt.message import Field
from hub.domain import Address, Agent, AgentRole, Document, Party

_BIC = re.compile(r"[A-Z0-9]{4}[A-Z]{2}[A-Z0-9]{2}(?:[A-Z0-9]{3})?")
_ACCOUNT = re.compile(r"/(?:[CD](?:/|$))?(.*)")
_CLEARING_CODE = re.compile(r"//([A-Z]{2})(.*)")
_NUMBERED = re.compile(r"([1-8])/(.*)")
_IN_COUNTRY = re.compile(r"([A-Z]{2})(?:/(.*))?")
_IDENTIFIER = re.compile(r"([A-Z]{4})/([A-Z]{2})/(.+)")
_ISSUED_BY_SOMEONE = ("CUST", "DRLC", "EMPL")


class _Parts(NamedTuple):
    account: str | None
    clearing_system: str | None
    bank_code: str | None
    bic: str | None
    name: str | None
    rest: tuple[str, ...]


def party(field: Field | None, is_bank: bool = False) -> Party:
    if field is None:
        return Party()
    if field.option == "F":
        return _structured(field.lines)
    parts = _parts(field)
    return Party(
        name=parts.name,
        account_number=parts.account,
        kind="organisation" if is_bank or parts.bic else None,
        bic=parts.bic,
        address=Address(lines=parts.rest) if parts.rest else None,
        documents=(Document(number=parts.bank_code, type=parts.clearing_system),) if parts.bank_code else (),
    )


def agent(field: Field, role: AgentRole) -> Agent:
    parts = _parts(field)
    return Agent(
        role=role,
        bic=parts.bic,
        name=parts.name,
        bank_code=parts.bank_code,
        clearing_system=parts.clearing_system,
        account_number=parts.account,
        address=Address(lines=parts.rest) if parts.rest else None,
    )


def _parts(field: Field) -> _Parts:
    rest = list(field.lines)
    account = system = code = bic = name = None
    if rest and (clearing := _CLEARING_CODE.fullmatch(rest[0])) and field.number not in ("50", "59"):
        system, code = clearing[1], clearing[2].strip() or None
        del rest[0]
    if rest and rest[0].startswith("/"):
        account = _account(rest.pop(0))
    if rest and field.option == "A" and _BIC.fullmatch(rest[0].upper()):
        bic = rest.pop(0).upper()
    elif rest and field.option != "B":
        name = rest.pop(0)
    return _Parts(account, system, code, bic, name, tuple(rest))


def _account(line: str) -> str | None:
    """`/C/` and `/D/` before a number say only whether the account is credited or debited."""
    found = _ACCOUNT.match(line)
    return found[1].lstrip("/").strip() or None if found else None


def _structured(lines: list[str]) -> Party:
    account = _account(lines[0]) if lines else None
    numbered: dict[str, list[str]] = {number: [] for number in "12345678"}
    documents, other = [], []
    for line in lines[1:] if lines and lines[0].startswith("/") else lines:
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
