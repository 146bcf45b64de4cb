"""Actors and accounts in Lucinity's terms, which for these two are camelCase."""

from datetime import date

from adapters.lucinity import manifest
from adapters.lucinity.calls import Call, filled
from adapters.lucinity.extras import AccountExtra, ActorExtra, Object, extra_fields
from adapters.lucinity.settings import LucinitySettings
from hub.domain import (
    Account,
    Actor,
    Address,
    Balance,
    Document,
    Record,
    RiskAssessment,
    country_code3,
    looks_like_iban,
    normalise_account_number,
)
from hub.sdk import MissingField, Refused, Site, Stored

ACTOR_TYPES = {"person": "INDIVIDUAL", "organisation": "LEGAL_ENTITY"}
_ACTOR_STATUSES = {"active": "ACTIVE", "closed": "TERMINATED"}
_ACCOUNT_STATUSES = {"active": "ACTIVE", "closed": "CLOSED"}
_RISK_TYPES = {"overall": "INTERNAL", "pep": "PEP", "sanctions": "SANCTIONS", "adverse_media": "ADVERSE_MEDIA"}


def actor_calls(stored: Stored[Actor], settings: LucinitySettings, site: Site) -> list[Call]:
    actor, as_of = stored.record, _as_of(stored, site)
    calls = [Call(manifest.ADD_ACTOR, _actor(stored, settings) | {"asOfDate": as_of})]
    if actor.associates:
        associates = [filled({"id": one.actor_id, "name": one.name, "type": one.relation}) for one in actor.associates]
        calls.append(Call(manifest.ADD_ASSOCIATES, {"asOfDate": as_of, "actorAssociates": associates}, actor.source_id))
    if actor.risk_assessments:
        assessments = [_assessment(each, as_of, site) for each in actor.risk_assessments]
        calls.append(Call(manifest.ADD_RISK_ASSESSMENTS, assessments, actor.source_id))
    return calls


def account_calls(stored: Stored[Account], settings: LucinitySettings, site: Site) -> list[Call]:
    account, as_of = stored.record, _as_of(stored, site)
    calls = [Call(manifest.ADD_ACCOUNT, _account(stored, settings) | {"asOfDate": as_of})]
    if account.holders:
        holders = [{"id": one.actor_id, "role": getattr(settings.holder_roles, one.role)} for one in account.holders]
        calls.append(Call(manifest.ADD_HOLDERS, {"asOfDate": as_of, "actors": holders}, account.source_id))
    return calls + [Call(manifest.ADD_BALANCE, _balance(each), account.source_id) for each in account.balances]


def address_lines(address: Address) -> list[str]:
    street = " ".join(filter(None, [address.street, address.building_number]))
    return [line for line in (street, *address.lines) if line]


def address_place(address: Address) -> Object:
    """An address has a three-letter country, though `nationality` and `domicile` have two."""
    return {
        "city": address.city,
        "state": address.region,
        "country": three_letters(address.country),
    }


def three_letters(country: str | None) -> str | None:
    """ISO has no code for Kosovo. Banks use these two."""
    return "XKX" if country == "XK" else country and country_code3(country)


def iban_among(*numbers: str | None) -> str | None:
    return next((normalise_account_number(each) for each in numbers if each and looks_like_iban(each)), None)


def _as_of(stored: Stored[Record], site: Site) -> date:
    return (stored.record.source_updated_at or stored.changed_at or stored.received_at).astimezone(site.timezone).date()


def _actor(stored: Stored[Actor], settings: LucinitySettings) -> Object:
    actor, extra = stored.record, extra_fields(stored.record, ActorExtra)
    kind = actor.kind or settings.defaults.actor_kind
    if kind is None:
        raise MissingField("kind", f"give actor {actor.source_id} one, or set defaults.actor_kind")
    fields = {
        "id": actor.source_id,
        "type": ACTOR_TYPES[kind],
        "dataSource": stored.source,
        "status": _ACTOR_STATUSES.get(actor.status or ""),
        "name": actor.full_name,
        "displayName": actor.full_name,
        "firstName": actor.first_name,
        "middleName": actor.middle_name,
        "lastName": actor.last_name,
        "gender": actor.gender and actor.gender.upper(),
        "dateOfBirth": actor.birth_date,
        "customerSince": actor.customer_since,
        "nationality": next(iter(actor.nationalities), None),
        "domicile": actor.country,
        "addresses": [_address(each) for each in actor.addresses],
        "emails": [{"address": each} for each in actor.emails],
        "phones": [{"number": each} for each in actor.phones],
        "govermentIds": [_document(each) for each in actor.documents],  # Lucinity's spelling
        **extra,
        "legalEntity": filled({"dateOfRegistration": actor.registered_on, **extra.get("legalEntity", {})}),
        "customData": _without_a_field(actor) | extra.get("customData", {}),
    }
    return filled(fields)


def _without_a_field(actor: Actor) -> Object:
    return filled(
        {
            "otherNames": "; ".join(actor.other_names),
            "otherNationalities": ", ".join(actor.nationalities[1:]),
            "birthCountry": actor.birth_country,
            "registrationCountry": actor.registration_country,
            "status": None if actor.status in _ACTOR_STATUSES else actor.status,
        }
    )


def _address(address: Address) -> Object:
    lines = address_lines(address)
    street = {"line1": next(iter(lines), None), "line2": ", ".join(lines[1:]), "postcode": address.postal_code}
    return filled(street | address_place(address))


def _document(document: Document) -> Object:
    return filled(
        {
            "id": document.number,
            "type": document.type,
            "issuingAuthority": document.issuer or document.country,
            "expirationDate": document.expires_on,
        }
    )


def _assessment(assessment: RiskAssessment, as_of: date, site: Site) -> Object:
    day = assessment.assessed_at.astimezone(site.timezone).date() if assessment.assessed_at else as_of
    kind = _RISK_TYPES.get(assessment.type, assessment.type)
    return {"asOfDate": day, "type": kind, "value": assessment.rating} | filled({"comment": assessment.note})


def _account(stored: Stored[Account], settings: LucinitySettings) -> Object:
    account, extra = stored.record, extra_fields(stored.record, AccountExtra)
    unmapped = {"bic": account.bic, "status": None if account.status in _ACCOUNT_STATUSES else account.status}
    kind = settings.defaults.account_kind if account.kind in (None, "other") else account.kind
    fields = {
        "id": account.source_id,
        "accountType": kind and kind.upper(),
        "dataSource": stored.source,
        "name": account.name,
        "status": _ACCOUNT_STATUSES.get(account.status or ""),
        "accountNumber": account.account_number,
        "iban": iban_among(*account.numbers),
        "bankCode": account.bank_code,
        "currencyCode": account.currency,
        "domicile": account.country,
        "openedDate": account.opened_on,
        "terminationDate": account.closed_on,
        **extra,
        "customData": filled(unmapped) | extra.get("customData", {}),
    }
    if not fields["accountType"]:
        raise MissingField("kind", f"give account {account.source_id} one, or set defaults.account_kind")
    return filled(fields)


def _balance(balance: Balance) -> Object:
    current, available = balance.current, balance.available
    if available and available.currency != current.currency:
        raise Refused(f"the balances of {balance.as_of} are in two currencies, and Lucinity takes one")
    fields = {"asOfDate": balance.as_of, "type": "CLOSING", "currency": current.currency, "current": current.value}
    return filled(fields | {"available": available and available.value})
