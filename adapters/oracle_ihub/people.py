"""An actor as a KYC case's prospect and as a screening case's candidate. What is not known is left out."""

from datetime import date

from adapters.oracle_ihub.extras import ActorExtra
from adapters.oracle_ihub.parties import Entity
from adapters.oracle_ihub.text import plain
from adapters.oracle_ihub.wire import Json, stated
from hub.domain import Actor, Address

_TYPES = {"person": "IND", "organisation": "ORG"}
_GENDERS = {"female": "F", "male": "M"}
_IS_PEP = {
    *("y", "yes", "true", "1", "pep", "confirmed", "positive", "match", "exposed", "politicallyexposed"),
    *("h", "high", "veryhigh", "m", "medium", "domestic", "foreign", "international", "domesticpep", "foreignpep"),
}
_IS_NO_PEP = {"n", "no", "false", "0", "none", "nopep", "notpep", "nonpep", "notapep", "negative", "clear", "nomatch"}
_UNKNOWN = Actor(source_id="unknown")


def prospect(entity: Entity) -> Json:
    actor = entity.actor or _UNKNOWN
    return {
        **_common(entity, actor),
        "Prospect Type": _TYPES.get(actor.kind or ""),
        "Display Name": entity.name,
        "Organization Name": actor.full_name if actor.kind == "organisation" else None,
        "PEP Flag": _pep_flag(actor),
        "Alias": list(actor.other_names),
        "Date Of Birth": _day(actor.birth_date),
        "Date Of Incorporation": _day(actor.registered_on),
        "Country Of Incorporation": actor.registration_country,
        "Country Of Residence": [actor.country] if actor.country else None,
        "Secondary Citizenship": list(actor.nationalities[1:]),
        "Address": _numbered("Address Sequence Number", [_prospect_address(each) for each in actor.addresses]),
        "Email Address": _numbered("Email Sequence Number", [{"Email Address": each} for each in actor.emails]),
        "Phone": _numbered("Phone Sequence Number", [{"Phone Number": each} for each in actor.phones]),
        "Identification Document": _numbered(
            "Document Sequence Number",
            [
                {
                    "Document Name": document.type,
                    "Document Number": document.number,
                    "Issuing Country": document.country,
                    "Issuing Authority": document.issuer,
                    "Expiry Date": _day(document.expires_on),
                }
                for document in actor.documents
            ],
        ),
        **ActorExtra.of(actor),
    }


def candidate(entity: Entity) -> Json:
    actor = entity.actor or _UNKNOWN
    addresses = [_place(each) | {"Street Line 1": _street(each)} for each in actor.addresses]
    documents = [
        {"Document Number": each.number, "Document Type": each.type, "Issuing Country": each.country}
        for each in actor.documents
    ]
    return {
        **_common(entity, actor),
        "Candidate Type": _TYPES.get(actor.kind or ""),
        "Full Name": entity.subject.name,
        "Customer ID": entity.subject.actor_id,
        "Year Of Birth": actor.birth_date and str(actor.birth_date.year),
        "Country Of Residence": actor.country,
        "Secondary Citizenship": next(iter(actor.nationalities[1:]), None),
        "Address": _numbered("seqid", addresses),
        "Identification Document": _numbered("seqid", documents),
    }


def pep_ratings(actor: Actor) -> list[str]:
    return list(dict.fromkeys(each.rating for each in actor.risk_assessments if each.type.casefold() == "pep"))


def _pep_flag(actor: Actor) -> str | None:
    """One assessor's yes is enough. A rating such as `low` says neither, and is only in the description."""
    ratings = set(map(plain, pep_ratings(actor)))
    if ratings & _IS_PEP:
        return "Y"
    return "N" if ratings and ratings <= _IS_NO_PEP else None


def _common(entity: Entity, actor: Actor) -> Json:
    return {
        "Applicant ID": entity.code,
        "Existing Internal ID": None if actor.status == "prospect" else entity.subject.actor_id,
        "First Name": actor.first_name,
        "Middle Name": actor.middle_name,
        "Last Name": actor.last_name,
        "Gender": _GENDERS.get(actor.gender or ""),
        "Country Of Birth": actor.birth_country,
        "Primary Citizenship": next(iter(actor.nationalities), None),
    }


def _place(address: Address) -> Json:
    return {
        "Postal Code": address.postal_code,
        "City": address.city,
        "State": address.region,
        "Country": address.country,
    }


def _street(address: Address) -> str:
    return str(Address(lines=address.lines, street=address.street, building_number=address.building_number))


def _prospect_address(address: Address) -> Json:
    lines = [*address.lines[:5], ", ".join(address.lines[5:])]  # Oracle has six
    return {
        **{f"Street Line {number}": line for number, line in enumerate(lines, 1)},
        "Street": address.street,
        "Building Number": address.building_number,
        **_place(address),
    }


def _numbered(key: str, rows: list[Json]) -> list[Json]:
    return [stated(row) | {key: number} for number, row in enumerate(rows, 1)]


def _day(day: date | None) -> str | None:
    return f"{day:%m/%d/%Y}" if day else None
