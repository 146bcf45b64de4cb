"""A payment as Lucinity's transactions, which are snake_case and each seen from one of the institution's accounts."""

import uuid
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_HALF_EVEN, Decimal

from adapters.lucinity import manifest
from adapters.lucinity.calls import Call, filled
from adapters.lucinity.counterparties import as_screened, counterparty, further_parties
from adapters.lucinity.extras import Object, TransactionExtra, extra_fields
from adapters.lucinity.ids import leg_ids
from adapters.lucinity.settings import LucinitySettings
from hub.domain import Money, Transaction, dump_json
from hub.sdk import Dossier, Leg, MissingField, Stored, left_out

_KEY_HEADER = "idempotency-key"
# A returned payment did take place: the money comes back as a payment of its own.
_STATUSES = {
    "pending": "PENDING",
    "completed": "COMPLETED",
    "returned": "COMPLETED",
    "rejected": "FAILED",
    "cancelled": "CANCELLED",
}
_CHANNELS = {"online": "ONLINE", "mobile": "ONLINE", "atm": "ATM", "branch": "BRANCH", "pos": "POS"}
_METHODS = {
    "transfer": "WIRE_TRANSFER",
    "direct_debit": "WIRE_TRANSFER",
    "card": "CARD",
    "cash": "CASH",
    "cheque": "CHECK",
}


def payment_calls(
    stored: Stored[Transaction], dossier: Dossier, settings: LucinitySettings, *, screen: bool = False
) -> list[Call]:
    """One call for each leg, the outbound one first."""
    payment, legs = stored.record, dossier.legs(stored.record)
    if not legs:
        raise MissingField("account_id", f"neither side of payment {payment.source_id} is known as the institution's")
    shared: Object = {
        "created_at": int(payment.occurred_at.timestamp()),
        "status": _status(payment, "pending" if screen else settings.defaults.transaction_status),
        "amount": {"value": payment.amount.value, "currency": payment.amount.currency},
        "standardized_amount": _standardized(payment, settings.currency or dossier.site.currency, settings.rates),
        "description": _with_own_side(payment, legs, dossier) if screen else payment.remittance,
        "channel": _CHANNELS.get(payment.channel or ""),
        "method": _METHODS.get(payment.kind or ""),
        "purpose": "REVERSE" if payment.kind in ("return", "reversal") else None,
        **extra_fields(payment, TransactionExtra),
    }
    query = {"blocking": "true", "operations": ",".join(settings.screen_for)} if screen else {}
    calls: list[Call] = []
    for leg_id, leg in zip(leg_ids(payment.source_id, len(legs)), legs, strict=True):
        # No provider is known to read `custom_data`, and a name there beside a MISS would look as if it were cleared.
        custom = ({} if screen else further_parties(payment, leg, dossier)) | shared.get("custom_data", {})
        body = filled({"id": leg_id, **shared, **_sides(leg, payment, dossier), "custom_data": custom})
        if calls:
            body.pop("account_balance", None)  # it is the debited account's
        # Only a true repeat shares a key. An update, or a screening of a payment sent before, is a new request.
        key = uuid.uuid5(uuid.UUID(stored.id), dump_json([stored.version, query, body]).decode())
        calls.append(Call(manifest.ADD_TRANSACTION, body, query=query, headers={_KEY_HEADER: str(key)}))
    return calls


def screened_parts(payment: Transaction, dossier: Dossier) -> list[object]:
    """Lucinity has places for the other side and for a description. It knows our side, and our bank, by their ids."""
    legs = dossier.legs(payment)
    others = [as_screened(counterparty(leg, dossier)) for leg in legs]
    return [_with_own_side(payment, legs, dossier), others, known_at_lucinity(legs, dossier)]


def known_at_lucinity(legs: Sequence[Leg], dossier: Dossier) -> list[object]:
    known: list[object] = []
    for leg in legs:
        if leg.actor and leg.actor.sent_version == leg.actor.version:
            known.append(leg.actor.record.full_name)
        if (bank := leg.own_agent) and any(map(dossier.site.is_own_bank, (bank.bic, bank.bank_code))):
            known.append(bank.model_dump())
    return known


def _with_own_side(payment: Transaction, legs: Sequence[Leg], dossier: Dossier) -> str | None:
    """What the payment says of our own customer may not be what Lucinity has, so it follows the remittance."""
    sides = tuple("debtor." if leg.direction == "outbound" else "creditor." for leg in legs)
    known = known_at_lucinity(legs, dossier)
    unknown = left_out(payment, dossier, known, lambda each: each.is_needed and each.field.startswith(sides))
    rest = [each.text for each in unknown]
    return "\n".join(filter(None, [payment.remittance, *dict.fromkeys(rest)])) or None


def afresh(call: Call, work_id: str) -> Call:
    """The same call under a key of its own, so that Lucinity does not answer it from memory."""
    keys = {name: str(uuid.uuid5(uuid.UUID(work_id), key)) for name, key in call.headers.items() if name == _KEY_HEADER}
    return replace(call, headers={**call.headers, **keys})


def _status(payment: Transaction, default: str | None) -> str:
    """A request to cancel changes nothing yet, so the status before it stands."""
    newest_first = [payment.status, *(change.status for change in reversed(payment.status_changes)), default]
    for status in newest_first:
        if status and status in _STATUSES:
            return _STATUSES[status]
    raise MissingField("status", f"give payment {payment.source_id} one, or set defaults.transaction_status")


def _standardized(payment: Transaction, currency: str, rates: dict[str, Decimal]) -> Decimal:
    """Lucinity's thresholds read this number, so a foreign amount copied into it would hide or invent an alert."""
    for amount in (payment.amount, payment.base_amount, payment.instructed_amount):
        if amount and amount.currency == currency:
            return amount.value
    foreign = payment.amount.currency
    if foreign not in rates:
        raise MissingField("base_amount", f"give payment {payment.source_id} one in {currency}, or set rates.{foreign}")
    smallest_unit = Money.from_minor_units(1, currency).value
    return (payment.amount.value * rates[foreign]).quantize(smallest_unit, ROUND_HALF_EVEN)


def _sides(leg: Leg, payment: Transaction, dossier: Dossier) -> Object:
    side = "debtor" if leg.direction == "outbound" else "creditor"
    for field, value in (("account_id", leg.account_id), ("actor_id", leg.actor_id)):
        if not value:
            raise MissingField(f"{side}.{field}", f"give it in payment {payment.source_id}, or send its account")
    return {
        "direction": leg.direction.upper(),
        "account_id": leg.account_id,
        "account_owner_id": leg.actor_id,
        "counterparty": counterparty(leg, dossier),
    }
