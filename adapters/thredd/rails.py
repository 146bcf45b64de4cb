"""The rail that a payment took, and how fast it clears. Thredd chooses its analytics by the speed."""

import re
from typing import Any

from adapters.thredd.parties import prose
from adapters.thredd.settings import ThreddSettings
from hub.domain import Transaction

_FAST, _SAME_DAY, _SLOW = "LessThanTwoHours", "TwoHoursToOneDay", "MoreThanOneDay"
_LISTED = {
    **dict.fromkeys(["Faster Payment", "CHAPS", "RTP", "FedNow", "Wire", "Cash", "On Us"], _FAST),
    **dict.fromkeys(["SEPA", "Swift"], _SAME_DAY),
    **dict.fromkeys(["BACS", "ACH", "Check"], _SLOW),
}
_SPELLINGS = {
    **{name.casefold().replace(" ", ""): name for name in _LISTED},
    **dict.fromkeys(["fasterpayments", "fps"], "Faster Payment"),
    "cheque": "Check",
}
# Thredd takes any name. An ISO 20022 message gives a service level or a clearing system's code in place of one.
_SPEEDS = {
    **{key: _LISTED[name] for key, name in _SPELLINGS.items()},
    **dict.fromkeys(["fedwire", "fdw", "fdn", "chips", "chp", "target2", "t2", "tgt", "rtgs", "urgp", "urns"], _FAST),
    **dict.fromkeys(["sct", "sepacredittransfer", "sdd", "sepadirectdebit", "samedayach"], _SAME_DAY),
    **dict.fromkeys(["sdva", "prpt", "swiftgpi", "g001", "g002", "g003", "g004"], _SAME_DAY),
    **dict.fromkeys(["nurg", "card"], _SLOW),
}
_INSTANT = re.compile(r"(?<![a-z])(?:sepa|sct)?(?:inst|instant|tips|rt1)(?![a-z0-9])", re.IGNORECASE)
_SEPA = re.compile(r"(?:sepa|sct|sdd)(?:inst|credit|direct|(?![a-z]))", re.IGNORECASE)
_ONLY_CURRENCY = {
    **dict.fromkeys(["sepa", "sepainstant"], "EUR"),
    **dict.fromkeys(["fasterpayment", "fasterpayments", "fps", "bacs", "chaps"], "GBP"),
    **dict.fromkeys(["fednow", "fedwire", "rtp"], "USD"),
}
_PROTECTED_KINDS = {"cash": "Cash", "cheque": "Check"}
_SWIFT_PAYMENT = re.compile(r"MT ?[12][0-9]{2}", re.IGNORECASE)


def rail_fields(payment: Transaction, settings: ThreddSettings, *, on_us: bool) -> dict[str, Any]:
    sub_method = "Direct Debit" if payment.kind == "direct_debit" else None
    is_instant = _is_marked_instant(payment) or _INSTANT.search(payment.scheme or "")
    return {
        "paymentMethod": _method(payment, settings, on_us=on_us),
        "paymentSubMethod": sub_method or ("Real-time Payment" if is_instant else None),
    }


def clearing_speed(method: str, payment: Transaction, settings: ThreddSettings) -> str | None:
    """A payment that says that it is instant outranks what is known of its rail. An unknown rail has no speed."""
    if _is_marked_instant(payment):
        return _FAST
    if method == "SEPA" and payment.scheme:  # one method stands for several schemes, each with its own speed
        own = settings.clearing_speeds.get(payment.scheme.casefold())
        if own or _INSTANT.search(payment.scheme):
            return own or _FAST
    usual = _FAST if _INSTANT.search(method) else _SPEEDS.get(_plain(method))
    return settings.clearing_speeds.get(method.casefold()) or usual


def _method(payment: Transaction, settings: ThreddSettings, *, on_us: bool) -> str | None:
    """The connection's default comes last, and never names a rail that the payment cannot have taken."""
    if protected := _PROTECTED_KINDS.get(payment.kind or ""):
        return protected
    if scheme := prose(payment.scheme):
        is_in_euros = payment.amount.currency == "EUR"
        if _SEPA.match(scheme) or (is_in_euros and _INSTANT.fullmatch(scheme)):
            return "SEPA" if is_in_euros else settings.other_payment_method
        return _SPELLINGS.get(_plain(scheme), scheme)
    if _SWIFT_PAYMENT.match(payment.message_type or ""):
        return "Swift"
    if payment.kind == "card":
        return "Card"
    if on_us:
        return "On Us"
    only_currency = _ONLY_CURRENCY.get(_plain(settings.payment_method or ""))
    is_between_banks = (payment.message_type or "").startswith("pacs.009")
    if only_currency and (is_between_banks or only_currency != payment.amount.currency):
        return settings.other_payment_method
    return settings.payment_method


def _is_marked_instant(payment: Transaction) -> bool:
    """ISO 20022 gives an instant payment the scheme of a slow one, and tells them apart by the local instrument."""
    return str(payment.extra.get("local_instrument")).upper().startswith("INST")


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
