"""The other side of a payment: what the payment says of it, and where that is silent, what the hub holds."""

from adapters.lucinity.calls import filled
from adapters.lucinity.customers import ACTOR_TYPES, address_lines, address_place, iban_among, three_letters
from adapters.lucinity.extras import Object
from hub.domain import Account, Actor, Address, Agent, Party, Transaction, country_code
from hub.sdk import Dossier, Leg


def counterparty(leg: Leg, dossier: Dossier) -> Object:
    party, account = _completed(leg.other, dossier), dossier.account_of(leg.other)
    account_info = _account_info(party, leg.other_agent, account.record if account else None)
    if not party.name:
        return filled({"object": "ACCOUNT_INFO" if account_info else "EMPTY", "account_info": account_info})
    return filled(
        {
            "object": ACTOR_TYPES.get(party.kind or "", "NAMED_ENTITY"),
            "id": party.actor_id,
            "name": party.name,
            "birth_date": party.birth_date if party.kind == "person" else None,
            "account_info": account_info,
            "postal_addresses": [postal for each in _addresses(party) if (postal := _postal(each))],
        }
    )


def as_screened(sent: Object) -> list[object]:
    """A payment has two letters for the countries that Lucinity is sent in three."""
    return [sent, [country_code(each.get("country", "")) for each in sent.get("postal_addresses", ())]]


def further_parties(payment: Transaction, leg: Leg, dossier: Dossier) -> Object:
    """For `custom_data`: those that a transaction has no field for, and the rest of a counterparty with no name."""
    parties = {
        "ultimate_debtor": payment.ultimate_debtor,
        "ultimate_creditor": payment.ultimate_creditor,
        "initiating_party": payment.initiating_party,
        "underlying_debtor": payment.underlying and payment.underlying.debtor,
        "underlying_creditor": payment.underlying and payment.underlying.creditor,
    }
    found = {role: described(party, dossier) for role, party in parties.items() if party}
    if not (other := _completed(leg.other, dossier)).name:
        found |= filled(
            {"counterparty_id": other.actor_id, "counterparty_address": "; ".join(map(str, _addresses(other)))}
        )
    between = [bank for bank in payment.agents if bank not in (leg.own_agent, leg.other_agent)]
    return filled(found | {"other_banks": "; ".join(filter(None, map(_bank, between)))})


def described(party: Party, dossier: Dossier) -> str:
    party = _completed(party, dossier)
    countries = [each.country for each in _addresses(party)]
    return ", ".join(filter(None, [party.name or party.actor_id, party.account_number or party.account_id, *countries]))


def _completed(party: Party, dossier: Dossier) -> Party:
    held: dict[str, object] = {"actor_id": dossier.actor_id_of(party)}
    if account := dossier.account_of(party):
        held["account_number"] = next(iter(account.record.numbers), None)
        held["name"] = None if held["actor_id"] else account.record.name  # beside an owner, it is a mere label
    if stored := dossier.actor_of(party):
        actor = stored.record
        held |= filled({"name": actor.full_name, "address": next(iter(actor.addresses), None)})
        held["country"] = actor.country or actor.registration_country
        if _may_be(party, actor):
            held |= {"kind": actor.kind, "birth_date": actor.birth_date}
    return party.model_copy(update={name: value for name, value in held.items() if value and not getattr(party, name)})


def _may_be(party: Party, actor: Actor) -> bool:
    """A customer's kind or birth date beside someone else's name could make a screener rule out a true match."""
    return not party.name or party.name.casefold() in map(str.casefold, actor.names)


def _addresses(party: Party) -> list[Address]:
    """Where it lives may be another country than its address is in."""
    address = party.address or Address()
    if not address.country:
        return [address.model_copy(update={"country": party.country})]
    return [address] if party.country in (None, address.country) else [address, Address(country=party.country)]


def _postal(address: Address) -> Object:
    return filled({"lines": address_lines(address), "postal_code": address.postal_code, **address_place(address)})


def _account_info(party: Party, bank: Agent | None, account: Account | None) -> Object:
    iban = iban_among(party.account_number, *(account.numbers if account else ()))
    bic = (bank and bank.bic) or (account and account.bic) or (None if bank else party.bic)
    countries = [
        account.country if account else None,
        iban[:2] if iban else None,
        bank.address.country if bank and bank.address else None,
        _country_in(bic),
    ]
    return filled(
        {
            "account_number": party.account_number,
            "iban": iban,
            "bank_name": bank and bank.name,
            "bic": bic,
            "bank_code": (bank and bank.bank_code) or (account and account.bank_code),
            "country": next(filter(None, map(three_letters, countries)), None),
        }
    )


def _country_in(bic: str | None) -> str | None:
    return bic[4:6] if bic and len(bic) in (8, 11) else None


def _bank(bank: Agent) -> str:
    return ", ".join(
        filter(None, [bank.name, bank.bic, bank.bank_code, bank.address.country if bank.address else None])
    )
