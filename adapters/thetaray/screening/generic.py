"""A payment in the generic form. All that names anyone is sent somewhere that ThetaRay screens."""

import re
from collections import Counter
from typing import Any, get_args

from adapters.thetaray.screening.fields import (
    PartyExtra,
    PartyRole,
    PaymentExtra,
    extra_of,
    in_words,
    name_of,
    whole_name,
    with_the_rest,
)
from adapters.thetaray.settings import Screening
from adapters.thetaray.wire import present
from hub.domain import Address, Agent, Party, References, Transaction, looks_like_iban, normalise_account_number
from hub.sdk import Dossier

_NUMBERED_ROLES = ("intermediary_agent", "previous_instructing_agent")
_PARTY_ADDRESS = {"streetName": 255, "buildingNumber": 10, "city": 100, "region": 20, "postalCode": 40, "country": 2}
_AGENT_ADDRESS = _PARTY_ADDRESS | {"city": 40, "region": 40}
_UNSCREENED = ("partyId", "partyType", "agentId", "agentType", "account", "contactDetails", "clearingSystemMemberId")
_LEI_LENGTH = 20
_IDENTIFICATION = {"person": "individual", "organisation": "organization"}


def request(payment: Transaction, dossier: Dossier, screening: Screening) -> dict[str, Any]:
    extra, references = extra_of(payment, PaymentExtra), payment.references or References()
    parties: dict[PartyRole, Party] = {role: held for role in get_args(PartyRole) if (held := getattr(payment, role))}
    placed = {role: party for role, party in parties.items() if _has_place(role, party, dossier)}
    agents, other_agents = _agents(payment)
    narratives: dict[str, Any] = {
        "remittanceInfo": payment.remittance,
        "categoryPurpose": payment.purpose,
        "senderToReceiverInfo": "\n".join(filter(None, [payment.instructions, *map(in_words, other_agents)])),
    }
    for role, party in parties.items():
        key = role[0] + role.title().replace("_", "")[1:] + "Narrative"
        narratives[key] = "\n".join(party.other_lines) if role in placed else in_words(party)
    date_format = "%Y-%m-%dT%H:%M:%S" if screening.form == "check_and_monitor" else "%Y-%m-%d"
    instructed = payment.instructed_amount
    body = present(
        {
            "messageType": payment.message_type,
            "transactionType": payment.kind,
            "transactionDirection": payment.direction,
            "transactionAmount": payment.amount.value,
            "transactionCurrency": payment.amount.currency,
            "transactionDate": payment.occurred_at.astimezone(dossier.site.timezone).strftime(date_format),
            "senderAmount": instructed and f"{instructed.value:f}",
            "senderCurrency": instructed and instructed.currency,
            "exchangeRate": extra.exchangeRate,
            "uniqueTransactionId": payment.uetr or payment.source_id,
            "endToEndId": references.end_to_end_id,
            "instructionId": references.instruction_id,
            "clearingSystemRef": references.clearing_reference,
            "localInstrument": extra.localInstrument,
            "return": {"indicator": True} if payment.kind == "return" else None,
            "parties": [
                _party(role, party, extra.parties.get(role), dossier, screening) for role, party in placed.items()
            ],
            "agents": agents,
            "narratives": {**present(narratives), **extra.narratives},
            "forensicData": extra.forensicData,
            "profile": extra.profile or screening.profile,
        }
    )
    if text := with_the_rest(narratives["senderToReceiverInfo"], payment, dossier, screened_parts(body)):
        body["narratives"] = {**body.get("narratives", {}), "senderToReceiverInfo": text}
    return body


def screened_parts(body: dict[str, Any]) -> list[Any]:
    """ThetaRay takes a party's id and contact details, and a bank's clearing code, but does not screen them."""
    entities = [*body.get("parties", ()), *body.get("agents", ())]
    return [body.get("narratives"), [[each[key] for key in each if key not in _UNSCREENED] for each in entities]]


def _has_place(role: PartyRole, party: Party, dossier: Dossier) -> bool:
    """ThetaRay refuses a party with no name. For the two main ones, that must stop the check."""
    return role in ("debtor", "creditor") or bool(name_of(party, dossier) or party.bic)


def _party(
    role: PartyRole, party: Party, extra: PartyExtra | None, dossier: Dossier, screening: Screening
) -> dict[str, Any]:
    name = name_of(party, dossier)
    if name or not party.bic:
        name = whole_name(name, f"{role}.name")
    kind = party.kind or ("organisation" if party.bic else "person" if party.birth_date or party.birth_place else None)
    lei = next(
        (it for it in party.documents if it.type == "LEI" and len(it.number) == _LEI_LENGTH and kind != "person"), None
    )
    kind = kind or ("organisation" if lei else None)
    identification: dict[str, Any] = {
        "identificationType": _IDENTIFICATION.get(kind or ""),
        "identityDocuments": [
            present({"type": each.type, "number": each.number, "country": each.country})
            for each in party.documents
            if each is not lei
        ],
    }
    if kind == "person":
        identification["datesOfBirth"] = party.birth_date and [party.birth_date.isoformat()]
        identification["placesOfBirth"] = party.birth_place and [_birth_place(party.birth_place)]
    else:
        identification["bic"] = party.bic
        identification["lei"] = lei and lei.number
    fields = {
        "partyId": party.actor_id or party.account_number or name or party.bic,
        "partyType": role.title().replace("_", " " if screening.party_type_spaces else ""),
        "fullName": name,
        "countryOfResidence": party.country,
        **_address(party.address, _PARTY_ADDRESS),
        "account": _account(party.account_number),
        "identification": present(identification),
    }
    return present(fields | (extra.model_dump() if extra else {}))


def _birth_place(text: str) -> dict[str, str]:
    """The file readers write it as the town, perhaps the province, and the country's code."""
    parts = [part.strip() for part in text.split(",")]
    country = parts.pop() if re.fullmatch("[A-Z]{2}", parts[-1]) else None
    return present({"city": parts[0] if parts else None, "state": ", ".join(parts[1:]), "country": country})


def _agents(payment: Transaction) -> tuple[list[dict[str, Any]], list[Agent]]:
    """Those that ThetaRay has a type for, and the rest."""
    placed, others = [], []
    seen: Counter[str] = Counter()
    for agent in payment.agents:
        seen[agent.role] += 1
        numbered, number = agent.role in _NUMBERED_ROLES, seen[agent.role]
        if agent.role == "forwarding_agent" or number > (3 if numbered else 1) or not (agent.bic or agent.name):
            others.append(agent)
            continue
        agent_type = agent.role.title().replace("_", "") + (str(number) if numbered else "")
        fields = {
            "agentId": f"{agent_type}-{agent.bic or agent.name}",
            "agentType": agent_type,
            "bic": agent.bic,
            "lei": agent.lei if len(agent.lei or "") == _LEI_LENGTH else None,
            "name": agent.name and whole_name(agent.name, f"{agent.role}.name"),
            "clearingSystemMemberId": present({"clearingSystemId": agent.clearing_system, "memberId": agent.bank_code}),
            **_address(agent.address, _AGENT_ADDRESS),
            "account": _account(agent.account_number),
        }
        placed.append(present(fields))
    return placed, others


def _address(address: Address | None, limits: dict[str, int]) -> dict[str, Any]:
    """A part that is too long for its field is not cut: the whole address then goes as a line, which has no limit."""
    if address is None:
        return {}
    values = address.street, address.building_number, address.city, address.region, address.postal_code, address.country
    parts = present(dict(zip(limits, values, strict=True)))
    fitting = {name: value for name, value in parts.items() if len(value) <= limits[name]}
    return {"address": fitting, "addressLine": str(address) if address.lines or fitting != parts else None}


def _account(number: str | None) -> dict[str, str] | None:
    return {"IBAN": normalise_account_number(number)} if number and looks_like_iban(number) else None
