"""Thredd must never be sent a full card number."""

import re

from stdnum import luhn

_CARD = re.compile(r"[0-9]{13,19}")
# In running text only the usual lengths, issuers and groupings count: one reference in ten passes the Luhn check.
_CARD_IN_TEXT = re.compile(r"\b(?:[2-6][0-9]{3}(?:[ -]?[0-9]{4}){3}|3[47][0-9]{2}[ -]?[0-9]{6}[ -]?[0-9]{5})\b")


def is_card_number(text: str) -> bool:
    digits = text.replace(" ", "").replace("-", "")
    return bool(_CARD.fullmatch(digits) and luhn.is_valid(digits))


def mask_card_numbers(text: str) -> str:
    return _CARD_IN_TEXT.sub(lambda found: f"****{found[0][-4:]}" if is_card_number(found[0]) else found[0], text)
