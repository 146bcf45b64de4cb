"""Parties and agents. Text with no canonical field goes to `other_lines` or the address, where screening sees it."""

import re
from typing import NamedTuple

from adapters.iso20022.node import Node, child, children, other_texts, text, texts
from adapters.iso20022.values import date_of, reference
from hub.domain import ActorKind, Address, Agent, AgentRole, Document, Party

_COUNTRY = re.compile("[A-Za-z]{2}")
_ADDRESS_FIELDS = ("AdrTp", "StrtNm", "BldgNb", "PstCd", "TwnNm", "CtrySubDvsn")
_ROLES: dict[str, AgentRole] = {
    "FwdgAgt": "forwarding_agent",
    "DbtrAgt": "debtor_agent",
    "PrvsInstgAgt": "previous_instructing_agent",
    "PrvsInstgAgt1": "previous_instructing_agent",
    "PrvsInstgAgt2": "previous_instructing_agent",
    "PrvsInstgAgt3": "previous_instructing_agent",
    "InstgAgt": "instructing_agent",
    "InstgRmbrsmntAgt": "instructing_reimbursement_agent",
    "ThrdRmbrsmntAgt": "third_reimbursement_agent",
    "InstdRmbrsmntAgt": "instructed_reimbursement_agent",
    "InstdAgt": "instructed_agent",
    "IntrmyAgt1": "intermediary_agent",
    "IntrmyAgt2": "intermediary_agent",
    "IntrmyAgt3": "intermediary_agent",
    "CdtrAgt": "creditor_agent",
}
_SIDES = ("{}", "{}Acct", "{}Agt", "{}AgtAcct", "Ultmt{}")
_OPPOSITES = {
    side.format(one): side.format(other) for side in _SIDES for one, other in (("Dbtr", "Cdtr"), ("Cdtr", "Dbtr"))
}


_READ = {*_ROLES, *(f"{name}Acct" for name in _ROLES), *_OPPOSITES, "InitgPty"}


class Chain(NamedTuple):
    """Everyone whom a payment names."""

    debtor: Party
    creditor: Party
    ultimate_debtor: Party | None
    ultimate_creditor: Party | None
    initiating_party: Party | None
    agents: tuple[Agent, ...]


def chain(node: Node) -> Chain:
    return Chain(
        debtor=party(node, "Dbtr") or Party(),
        creditor=party(node, "Cdtr") or Party(),
        ultimate_debtor=party(node, "UltmtDbtr"),
        ultimate_creditor=party(node, "UltmtCdtr"),
        initiating_party=party(node, "InitgPty"),
        agents=tuple(_agent(node, name) for name in _ROLES if name in node),
    )


def unread_parties(node: Node) -> list[str]:
    """The text of each party or agent that `chain` has no role for, such as a trading party."""
    return [] if _READ.issuperset(node) else other_texts(node, _READ)


def turned_round(node: Node) -> Node:
    """With the debtor's and the creditor's sides exchanged, as they are when the money goes back."""
    return {_OPPOSITES.get(name, name): value for name, value in node.items()}


def account_number(account: Node) -> str | None:
    if not account:
        return None
    return text(account, "Id/IBAN", "Id/Othr/Id", "Id/BBAN", "Id/UPIC", "Id/PrtryAcct/Id")


def party(parent: Node, name: str) -> Party | None:
    """Later versions put a choice of `Pty` or `Agt` around a party; in pacs.009 it is always an institution."""
    if name not in parent and f"{name}Acct" not in parent:
        return None
    outer, account = child(parent, name), child(parent, f"{name}Acct")
    node = child(outer, "Pty", "Agt") or outer
    if node.keys() <= {"Nm"}:  # as most parties of a statement are
        return Party(
            name=text(node, "Nm") or text(parent, name),
            account_number=account_number(account),
            other_lines=tuple(texts(account, "Nm", "Prxy/Id")),
        )
    branch = texts(node, "BrnchId")
    institution = _institution(node)
    node = institution or node
    organisation, person = institution or child(node, "Id/OrgId"), child(node, "Id/PrvtId")
    kind: ActorKind | None = "organisation" if organisation else "person" if person else None
    birth = child(person, "DtAndPlcOfBirth")
    born = text(birth, "BirthDt")
    residence = text(node, "CtryOfRes")
    address = _address(child(node, "PstlAdr"))
    unread = [born if not date_of(born) else None, residence if not _country(residence) else None]
    return Party(
        name=text(node, "Nm") or text(parent, name),
        account_number=account_number(account),
        kind=kind,
        bic=text(organisation, "BICFI", "AnyBIC", "BICOrBEI", "BIC", "BEI"),
        address=address,
        country=_country(residence) or (address.country if address else None),
        birth_date=date_of(born),
        birth_place=", ".join(other_texts(birth, ("BirthDt",))) or None,
        documents=_documents(organisation or person),
        other_lines=(*texts(node, "CtctDtls"), *texts(account, "Nm", "Prxy/Id"), *branch, *filter(None, unread)),
    )


def _institution(node: Node) -> Node:
    found = child(node, "FinInstnId")
    return child(found, "CmbndId", "NmAndAdr") or found


def _agent(parent: Node, name: str) -> Agent:
    node = child(parent, name)
    bank = _institution(node)
    branch = {"BrnchId": node["BrnchId"]} if "BrnchId" in node else {}
    return Agent(
        role=_ROLES[name],
        bic=text(bank, "BICFI", "BIC"),
        name=text(bank, "Nm"),
        bank_code=reference(bank, "ClrSysMmbId/MmbId", "Othr/Id"),
        clearing_system=text(bank, "ClrSysMmbId/ClrSysId/Cd", "ClrSysMmbId/ClrSysId/Prtry"),
        lei=text(bank, "LEI"),
        account_number=account_number(child(parent, f"{name}Acct")),
        address=_address(child(bank, "PstlAdr") | branch),
    )


def _address(node: Node) -> Address | None:
    if not node:
        return None
    country = _country(text(node, "Ctry"))
    return Address(
        lines=tuple(other_texts(node, (*_ADDRESS_FIELDS, "Ctry") if country else _ADDRESS_FIELDS)),
        street=text(node, "StrtNm"),
        building_number=text(node, "BldgNb"),
        postal_code=text(node, "PstCd"),
        city=text(node, "TwnNm"),
        region=text(node, "CtrySubDvsn"),
        country=country,
    )


def _country(written: str | None) -> str | None:
    return written.upper() if written and _COUNTRY.fullmatch(written) else None


def _documents(holder: Node) -> tuple[Document, ...]:
    if not holder:
        return ()
    found = [Document(number=lei, type="LEI") for lei in texts(holder, "LEI")]
    for other in (*children(holder, "Othr"), *children(holder, "ClrSysMmbId")):
        if number := reference(other, "Id", "MmbId"):
            scheme = text(other, "SchmeNm/Cd", "SchmeNm/Prtry", "ClrSysId/Cd", "ClrSysId/Prtry")
            found.append(Document(number=number, type=scheme, issuer=text(other, "Issr")))
    return tuple(found)
