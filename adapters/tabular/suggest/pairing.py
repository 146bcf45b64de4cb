"""Which currency column belongs to which amount, where a row has several of either."""

import re

from adapters.tabular.words import bare

_FAMILIES = {
    "foreign": "orig|foreign|fcy|fremd|ursprung|instructed|instd|oorspr|vreemd|(?<![a-z])fx",
    "local": "local",
    "home": "lcy|bill|settle|(?<![a-z])(?:base|home|account|acct|konto|booked|posted|charged)|report",
    "sent": "source|(?<![a-z])(?:sent|send|from|sell|paid)",
    "received": "target|receiv|dest|(?<![a-z])(?:to|buy)(?![a-z])",
}


def family(name: str) -> str:
    """Such as `home` for both `Billed Amount` and `Billing Currency`. Empty for a plain name."""
    return next((each for each, words in _FAMILIES.items() if re.search(words, bare(name))), "")


def currencies_of(amount: str, other_amounts: list[str], currencies: list[str]) -> list[str]:
    """A plain currency column beside an amount in the home currency is that of the payment as it was made."""
    own, others = family(amount), set(map(family, other_amounts))
    if alike := [name for name in currencies if family(name) == own]:
        return alike
    if not own:
        return [name for name in currencies if family(name) in {"home", "sent"} - others]
    is_taken = "" in others or (own in ("home", "local") and "foreign" in others) or "lcy" in bare(amount)
    return [] if is_taken else [name for name in currencies if not family(name)]
