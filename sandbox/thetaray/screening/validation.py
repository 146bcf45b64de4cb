"""What ThetaRay refuses in a screening request. Each check returns the texts to screen, by entity type."""

import re
from typing import Any

from sandbox.simulator import Refusal

PROFILES = ("DEFAULT", "STRICT")
Texts = list[tuple[str, str]]

_PARTY_TYPES = {"Debtor", "Creditor", "UltimateDebtor", "UltimateCreditor", "InitiatingParty"}
_AGENT_TYPE = re.compile(
    r"(PreviousInstructing|Intermediary)Agent[123]|(Instructing|Instructed|Debtor|Creditor)Agent"
    r"|(Instructing|Instructed|Third)ReimbursementAgent"
)
_ADDRESS_LIMITS = {"streetName": 255, "buildingNumber": 10, "city": 100, "region": 40, "postalCode": 40, "country": 2}
_ALSO_SCREENED = ("address", "addressLine", "identification", "bic", "lei")
_OF_PEOPLE = {"sex", "nationalities", "dateOfBirth", "placeOfBirth"}
_OF_COMPANIES = {"bic", "datesOfRegistry", "placesOfRegistry"}
_MT_BANKS = (
    "originatorBank", "orderingInstitution", "senderCorrespondent", "receiverCorrespondent",
    "thirdReimbursementInstitution", "intermediaryInstitution",
)  # fmt: skip


def require(condition: object, message: str, status: int = 400) -> None:
    if not condition:
        raise Refusal(status, {"result": {"errors": message}})


def sized(value: Any, what: str, longest: int = 255, shortest: int = 1) -> str:
    fits = isinstance(value, str) and shortest <= len(value) <= longest
    require(fits, f"{what} must have {shortest} to {longest} characters")
    return str(value)


def generic(body: dict[str, Any]) -> Texts:
    parties, agents = body.get("parties", []), body.get("agents", [])
    types = [party.get("partyType") for party in parties] + [agent.get("agentType") for agent in agents]
    require(len(types) == len(set(types)), "Entity types shall be unique")
    texts = [("NARRATIVE", text) for text in body.get("narratives", {}).values()]
    for party in parties:
        require(
            party.get("partyId") and str(party.get("partyType")).replace(" ", "") in _PARTY_TYPES, "Invalid Entity Type"
        )
        identity = party.get("identification", {})
        is_person = identity.get("identificationType") == "individual"
        require(is_person or "datesOfBirth" not in identity, "Only a person has a birth date", 422)
        name = sized(party.get("fullName", identity.get("bic")), "Full Name")
        texts.append((party["partyType"].upper().replace(" ", "_"), name))
    for agent in agents:
        require(agent.get("agentId") and _AGENT_TYPE.fullmatch(str(agent.get("agentType"))), "Invalid Entity Type")
        require(len(agent.get("lei", "x" * 20)) == 20, "An LEI has 20 characters")
        texts.append((agent["agentType"].upper(), sized(agent.get("name", agent.get("bic")), "Name")))
    for entity in parties + agents:
        for field, value in entity.get("address", {}).items():
            sized(value, field, _ADDRESS_LIMITS.get(field, 255))
        kind = (entity.get("partyType") or entity["agentType"]).upper().replace(" ", "_")
        texts.append((kind, str([entity.get(field) for field in _ALSO_SCREENED])))
    return texts


def monitored(body: dict[str, Any]) -> Texts:
    require("transactionAmount" in body and body.get("transactionCurrency"), "Amount and currency are mandatory")
    require(re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d", body.get("transactionDate", "")), "Invalid Date", 422)
    return generic(body)


def mt(body: dict[str, Any]) -> Texts:
    for field in ("interbankValueDate", "interbankCurrency", "interbankSettlementAmount"):
        require(body.get("generic", {}).get(field), f"{field} is mandatory")
    entities = ["originator", "beneficiary", *(bank for bank in _MT_BANKS if bank in body)]
    texts = [(f"{entity.upper()}_NAME", sized(body.get(entity, {}).get("name"), "Full Name")) for entity in entities]
    for entity in entities:
        rest = [text for key, text in body[entity].items() if key != "name" and text != body[entity]["name"]]
        texts.append((entity.upper(), str(rest)))
    return texts + [("NARRATIVE", body.get(key, "")) for key in ("transactionReference", "senderToReceiverInformation")]


def customer(body: dict[str, Any]) -> Texts:
    data = body.get("requestData", {})
    sized(data.get("id"), "ID", 200, 20)
    require(data.get("type") in ("individual", "agent", "company", "merchant"), "Invalid Entity Type")
    require(data.get("addresses"), "Addresses are mandatory")
    misplaced = data.keys() & (_OF_COMPANIES if data["type"] in ("individual", "agent") else _OF_PEOPLE)
    require(not misplaced, f"{', '.join(misplaced)} is not applicable", 422)
    return [(data["type"].upper(), sized(data.get("fullName"), "Full Name"))]
