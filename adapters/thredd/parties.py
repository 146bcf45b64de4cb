"""The two sides of a leg as Thredd's fields. `account…` and `customer…` are always the institution's side."""

from typing import Any

from adapters.thredd.accounts import scheme_account
from adapters.thredd.cards import mask_card_numbers
from adapters.thredd.settings import ThreddSettings
from adapters.thredd.wire_types import MAX_TEXT
from hub.domain import Account, Actor, Address, Agent, country_code3
from hub.sdk import Leg, Refused, Site

_CUSTOMER_TYPES = {"person": "Retail", "organisation": "Commercial"}
_HOLDER_TYPES = {"person": "Personal", "organisation": "Business"}
_ACCOUNT_TYPES = {"current": "Current", "savings": "Savings"}
_NO_AGENT = Agent(role="debtor_agent")
_NO_ACCOUNT = Account(source_id="unknown")
_NO_ACTOR = Actor(source_id="unknown")


def prose(text: str | None) -> str | None:
    """Text that only describes is cut to fit, since a long reference must not keep a payment from its score."""
    return mask_card_numbers(text.strip())[:MAX_TEXT] if text else None


def own_side(leg: Leg, settings: ThreddSettings, site: Site) -> dict[str, Any]:
    agent = leg.own_agent or _NO_AGENT
    account = leg.account.record if leg.account else _NO_ACCOUNT
    actor = leg.actor.record if leg.actor else _NO_ACTOR
    bic = account.bic or agent.bic or _only(site.bics)
    written = account.account_number or leg.own.account_number  # payments may write one account in several ways
    if written and written.startswith("*"):
        raise Refused("the account's number is masked, and Thredd would take several accounts for one")
    number = scheme_account(
        written,
        bic,
        account.bank_code or agent.bank_code or _only(site.bank_codes),
        account.country or _country(agent.address) or settings.country,
    )
    return {
        "accountId": number.id,
        "accountIdFormat": number.format,
        "accountBranchId": number.branch or settings.unknown_branch_id,
        "accountBranchAddress": _address(agent.address),
        "accountAgentId": bic and bic[:8],
        "accountAgentName": prose(agent.name),
        "accountOpenDate": account.opened_on,
        "accountType": _ACCOUNT_TYPES.get(account.kind or ""),
        "customerId": leg.actor_id,
        "customerName": prose(actor.full_name or leg.own.name),
        "customerType": _CUSTOMER_TYPES.get(actor.kind or leg.own.kind or ""),
        "customerAddress": next(filter(None, map(_address, (*actor.addresses, leg.own.address))), None),
    }


def other_side(leg: Leg, settings: ThreddSettings) -> dict[str, Any]:
    agent = leg.other_agent or _NO_AGENT
    country = _country(agent.address) or settings.country
    number = scheme_account(leg.other.account_number, agent.bic, agent.bank_code, country)
    stand_in = None if leg.other.account_number else settings.unknown_counterparty_id
    return {
        "counterpartyId": number.id or stand_in,
        "counterpartyIdFormat": number.format,
        "counterpartyBranchId": number.branch or settings.unknown_branch_id or stand_in,
        "counterpartyBranchAddress": _address(agent.address),
        "counterpartyAgentId": agent.bic and agent.bic[:8],
        "counterpartyAgentName": prose(agent.name),
        "counterpartyName": prose(leg.other.name),
        "counterpartyType": _HOLDER_TYPES.get(leg.other.kind or ""),
        "counterpartyAddress": _address(leg.other.address),
    }


def _only(codes: tuple[str, ...]) -> str | None:
    return codes[0] if len(codes) == 1 else None


def _country(address: Address | None) -> str | None:
    return address.country if address else None


def _address(address: Address | None) -> dict[str, Any] | None:
    """None unless it has a first line, a postal code and a country: Thredd takes no address without them."""
    if address is None:
        return None
    street = " ".join(filter(None, [address.street, address.building_number]))
    lines = list(filter(None, map(prose, (street, *address.lines))))
    postal_code, country = prose(address.postal_code), address.country and country_code3(address.country)
    if not (lines and postal_code and country):
        return None
    return {
        **{f"addressLine{number}": line for number, line in enumerate(lines[:3], 1)},
        "postalCode": postal_code,
        "townName": prose(address.city),
        "countrySubDivision": prose(address.region),
        "country": country,
    }
