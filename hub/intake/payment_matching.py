"""Whether a status report or a recall speaks of a payment.

No single reference settles it. One UETR runs through a payment, its cover and its return; a standing order has the
same end-to-end id each month; and message ids are unique only to their sender. A wrong match would show a payment
that went through as rejected, so a doubtful one is no match. The answer rests on these two alone, never on what else
is stored, so it is the same in whichever order they arrive.
"""

import re

from hub.domain import References, Transaction
from hub.sdk import PaymentUpdate

_FAMILY = re.compile(r"[a-z]{4}\.\d{3}|mt ?\d{3}")
_SUCCESSORS = {"mt103": "pacs.008", "mt202": "pacs.009", "mt205": "pacs.009"}
_RETURNS = {"return": "pacs.004", "reversal": "pacs.007"}


def speaks_of(update: PaymentUpdate, payment: Transaction) -> bool:
    named, own = _ids(update.uetr, update.references), _ids(payment.uetr, payment.references)
    shared = named.keys() & own.keys()
    if any(named[name] != own[name] for name in shared):
        return False
    wanted, family = _family(update.message_type), _family(payment.message_type)
    if wanted and family and wanted != family:
        return False
    if "message_id" in shared:
        return len(shared) > 1 or len(named) == 1
    if not _is_the_leg(wanted, family, payment):
        return False
    return "uetr" in shared or ("end_to_end_id" in shared and (len(shared) > 1 or _is_same_sum(update, payment)))


def _ids(uetr: str | None, references: References | None) -> dict[str, str]:
    ids = {**vars(references or References()), "uetr": uetr and uetr.lower()}
    return {name: value for name, value in ids.items() if value}


def _family(message_type: str | None) -> str | None:
    found = _FAMILY.search((message_type or "").lower())
    return found and _SUCCESSORS.get(found[0].replace(" ", ""), found[0])


def _is_the_leg(wanted: str | None, family: str | None, payment: Transaction) -> bool:
    """News that names no type of message is about the payment itself, and not its cover or its return."""
    if returned := _RETURNS.get(payment.kind or ""):
        return wanted == returned
    if payment.underlying:
        return wanted == "pacs.009"
    return wanted == family or wanted not in ("pacs.009", *_RETURNS.values())


def _is_same_sum(update: PaymentUpdate, payment: Transaction) -> bool:
    return update.amount == payment.amount and update.value_date == (payment.value_date or payment.occurred_at.date())
