"""A canonical payment as Thredd's events, one for each of the institution's legs."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from adapters.thredd.cards import is_card_number
from adapters.thredd.ids import leg_ids
from adapters.thredd.parties import other_side, own_side, prose
from adapters.thredd.rails import clearing_speed, rail_fields
from adapters.thredd.settings import ThreddSettings
from adapters.thredd.wire import Entities, PaymentNRT, PaymentRT, checked, without_empties
from hub.domain import Transaction, country_code3, looks_like_iban, normalise_account_number
from hub.sdk import Leg, MissingField, NotSent, Refused, Site

Fields = dict[str, Any]

_STATUSES = {"rejected": "Failed", "cancelled": "Cancelled", "returned": "Returned"}
_COUNTERPARTY_FORMATS = {"UK account": "UK Account", "US account": "US Account"}  # Thredd spells the two sides apart
_CHANNELS = {"pos": "unknown", None: "unknown"}
_SECTIONS = ("inbound", "outbound", "label")
_FROM_THE_RECORD = ("transactionId", "direction", "amount", "eventTime", "customerId", "programManagerCode")
_NOT_REAL_TIME = PaymentNRT.model_fields.keys() - PaymentRT.model_fields.keys()
_OF_A_STATUS = ("msgStatusReason", "msgType", "declinePhase")
_KEPT = {*Entities.model_fields, *(name for name, field in PaymentNRT.model_fields.items() if field.is_required())}
_SORT_CODE_AND_ACCOUNT = 14


def leg_fields(
    payment: Transaction, legs: list[Leg], settings: ThreddSettings, site: Site, queued_at: datetime
) -> list[Fields]:
    """All that is known of each leg, not yet checked against either event's schema."""
    if not legs:
        raise MissingField("direction", "nothing shows which side of the payment is the institution's")
    _refuse_card_numbers(payment)
    on_us = len(legs) == 2
    sides = [other_side(leg, settings) | own_side(leg, settings, site) for leg in legs]
    if on_us:  # an account has one id, whether it is the customer's or the counterparty's
        for side, mirror in zip(sides, reversed(sides), strict=True):
            side |= {f"counterparty{part}": mirror[f"account{part}"] for part in ("Id", "IdFormat", "BranchId")}
    for side in sides:
        if spelling := _COUNTERPARTY_FORMATS.get(side["counterpartyIdFormat"]):
            side["counterpartyIdFormat"] = spelling
    shared = _of_both_legs(payment, settings, site, queued_at, on_us=on_us)
    found = []
    for leg, side, leg_id in zip(legs, sides, leg_ids(payment.source_id, settings.program_manager_code), strict=False):
        initiator = payment.initiating_party if leg.direction == "outbound" else None  # it acts for the payer
        own = {
            "transactionId": leg_id,
            "direction": leg.direction,
            "initiatingPartyName": initiator and prose(initiator.name),
        }
        fields = shared | side | own | _extra(payment, leg.direction)
        if leg.direction == "inbound":
            fields.pop("paymentFrequency", None)
        fields.setdefault("paymentClearingSpeed", clearing_speed(str(fields["paymentMethod"]), payment, settings))
        found.append(fields)
    return found


def lacks_counterparty(legs: list[Leg], fields: list[Fields]) -> NotSent | None:
    """Cash has no other account, and a payee may be known only by name. Neither is a fault in the record."""
    if any(not (each["counterpartyId"] or leg.other.account_number) for leg, each in zip(legs, fields, strict=True)):
        return NotSent(
            "Thredd demands the other party's account, and the payment has none: set unknown_counterparty_id"
        )
    return None


def real_time(fields: Fields) -> Fields:
    return checked(PaymentRT, {"msgStatus": "New"} | {name: fields[name] for name in fields.keys() - _NOT_REAL_TIME})


def non_real_time(fields: Fields, payment: Transaction) -> Fields:
    return checked(PaymentNRT, fields | {"msgStatus": status_of(payment)})


def status_of(payment: Transaction) -> str:
    return _STATUSES.get(payment.status or "", "New")


def kept(event: Fields) -> Fields:
    """What a later status or a label must repeat of an event. It holds no name or address of a person."""
    return {name: value for name, value in event.items() if name in _KEPT}


def later_status(sent: Fields, payment: Transaction, site: Site, queued_at: datetime) -> Fields:
    """The leg as Thredd knows it, at the time of the change that gave the payment its status."""
    change = next((each for each in reversed(payment.status_changes) if each.status == payment.status), None)
    moment = min(change.at, queued_at) if change and change.at else queued_at
    reason = {"msgStatusReason": prose(change.reason or change.code) if change else None}
    extra = {name: value for name, value in _extra(payment, sent["direction"]).items() if name in _OF_A_STATUS}
    return non_real_time(sent | _times(moment, site) | reason | extra, payment)


def section(payment: Transaction, name: str) -> Fields:
    """The part of `extra.thredd` that is meant for one leg only, or for the label."""
    return _table(_table(payment.extra, "thredd"), name)


def _table(parent: Mapping[str, Any], name: str) -> Fields:
    table = parent.get(name)
    if not isinstance(table, dict | None):
        raise Refused(f"{name} in the payment's extra must be an object")
    return dict(without_empties(table)) if table else {}


def _extra(payment: Transaction, direction: str) -> Fields:
    given = _table(payment.extra, "thredd") | section(payment, direction)
    if fixed := [name for name in _FROM_THE_RECORD if name in given]:
        raise Refused(f"extra.thredd cannot set {', '.join(fixed)}")
    return {name: value for name, value in given.items() if name not in _SECTIONS}


def _of_both_legs(
    payment: Transaction, settings: ThreddSettings, site: Site, queued_at: datetime, *, on_us: bool
) -> Fields:
    return {
        **_times(min(payment.occurred_at, queued_at), site),  # an event cannot lie in the future
        "requestExecutionDateTime": payment.occurred_at if payment.occurred_at > queued_at else None,
        "amount": {"value": payment.amount.value, "currency": payment.amount.currency},
        "channel": _CHANNELS.get(payment.channel, payment.channel),
        "destinationCountry": _destination(payment),
        **rail_fields(payment, settings, on_us=on_us),
        "paymentPurpose": prose(payment.purpose),
        "paymentReference": prose(payment.remittance),
        "productId": settings.product_id,
        "programManagerCode": settings.program_manager_code,
        "transactionOnUsFlag": on_us or None,
    }


def _destination(payment: Transaction) -> str | None:
    """Where the creditor's account is held, which need not be where the creditor lives."""
    bank, number = payment.agent("creditor_agent"), normalise_account_number(payment.creditor.account_number or "")
    countries = (
        bank and bank.bic and bank.bic[4:6],
        bank and bank.address and bank.address.country,
        number[:2] if looks_like_iban(number) else None,
    )
    return next(filter(None, (country_code3(each) for each in countries if each)), None)


def _times(moment: datetime, site: Site) -> Fields:
    moment = moment.replace(microsecond=0)
    return {"eventTime": moment.astimezone(UTC), "localDateTime": moment.astimezone(site.timezone).replace(tzinfo=None)}


def _refuse_card_numbers(payment: Transaction) -> None:
    """Only on card payments, since one account number in ten passes the Luhn check by chance."""
    for number in (payment.debtor.account_number, payment.creditor.account_number):
        if payment.kind == "card" and number and len(number) > _SORT_CODE_AND_ACCOUNT and is_card_number(number):
            raise Refused("an account_number of this card payment is a full card number, which Thredd must not get")
