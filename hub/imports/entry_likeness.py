"""Whether two reports of an entry are of one payment."""

import re

from hub.domain import Party, References, Transaction, looks_like_iban, normalise_account_number
from hub.sdk import entry_marks

_WORD = re.compile(r"\w+")
SERVICER = "account_servicer"
_SHORTEST_CUT = 16  # an MT cuts references and names off, but to no less than this
MOST_DAYS_PENDING = 7
_NO_REFERENCES = References()
_ENTRY_REFERENCE, _DETAIL_REFERENCE = "account_servicer_reference", "detail_servicer_reference"


def days_apart(held: Transaction, new: Transaction) -> int:
    """Negative if the new one is the earlier."""
    if held.value_date and new.value_date:
        return (new.value_date - held.value_date).days
    return round((new.occurred_at - held.occurred_at).total_seconds() / 86_400)


def dates_fit(held: Transaction, new: Transaction) -> bool:
    """Banks reuse references, so only a pending entry's date may move."""
    days = days_apart(held, new)
    if held.status == "pending":
        return abs(days) <= MOST_DAYS_PENDING
    if held.source_id == new.source_id and (new.status == "pending" or not (held.value_date and new.value_date)):
        return True  # the id holds the day
    return -MOST_DAYS_PENDING <= days <= 0 if new.status == "pending" else days == 0


def is_redated(held: Transaction, new: Transaction) -> bool:
    """Whether only the value date was corrected: the booking day and both the bank's and the payer's reference stay."""
    is_same_booking = held.occurred_at.date() == new.occurred_at.date() and bank_reference(held) and bank_reference(new)
    return bool(is_same_booking) and may_be_redated(held, new) and any(_references_agree(held, new))


def may_be_redated(held: Transaction, new: Transaction) -> bool:
    if abs(days_apart(held, new)) > MOST_DAYS_PENDING or likeness(held, new) is None:
        return False
    return held.occurred_at.date() == new.occurred_at.date() or any(_references_agree(held, new))


def banks_differ(held: Transaction, new: Transaction) -> bool:
    """Only an IBAN is unique beyond its bank. A bank's code cannot be compared with a BIC."""
    ours, theirs = held.extra.get(SERVICER), new.extra.get(SERVICER)
    if not (ours and theirs) or ours == theirs or not (has_domestic_account(held) or has_domestic_account(new)):
        return False
    for is_code in (True, False):
        one, other = (
            {mark if is_code else mark[:8] for mark in str(marks).upper().split() if mark[:6].isalpha() != is_code}
            for marks in (ours, theirs)
        )
        if one and other:
            return one.isdisjoint(other)
    return False


def likeness(held: Transaction, new: Transaction) -> int | None:
    """How many particulars they share. None if one of them shows that these are two payments."""
    ours, theirs = held.references or _NO_REFERENCES, new.references or _NO_REFERENCES
    keys = _references_agree(held, new)
    if is_mt(held) == is_mt(new):  # the formats put different references here
        keys += [agree(ours.instruction_id, theirs.instruction_id), agree(ours.transaction_id, theirs.transaction_id)]
    if _DETAIL_REFERENCE in held.extra and _DETAIL_REFERENCE in new.extra:
        # One kind of report gives an entry the same reference each time.
        names = (_DETAIL_REFERENCE, _ENTRY_REFERENCE) if held.message_type == new.message_type else (_DETAIL_REFERENCE,)
        if any(held.extra.get(name) != new.extra.get(name) for name in names):
            return None
    one, other = counterparty(held), counterparty(new)
    account, name = accounts_agree(one, other), _names_agree(one.name, other.name)
    text = _texts_agree(held, new)
    if False in keys or account is False or (name is False and not (account or keys[0])):
        return None
    # Each kind of report words its text in its own way, and so does a booking.
    if text is False and not any(keys) and (held.message_type, held.status) == (new.message_type, new.status):
        return None
    return [*keys, account, name, text].count(True)


def says_the_same(held: Transaction, new: Transaction) -> bool:
    one, other = counterparty(held), counterparty(new)
    is_same_party = (one.name, one.account_number) == (other.name, other.account_number)
    return is_same_party and likeness(held, new) is not None


def shared_across_reports(held: Transaction, new: Transaction) -> int:
    """How many particulars show that entries of one day and amount in two kinds of report are one. 0 if unsure.

    Only a statement lists all of a day's entries. Two notifications may each tell of one of two equal payments.
    """
    if not (is_statement(held) or is_statement(new)) or (bank_reference(held) and bank_reference(new)):
        return 0
    if held.amount != new.amount or (shared := likeness(held, new)) is None:
        return 0
    ours, theirs = _words(held.remittance or ""), _words(new.remittance or "")
    is_same_text = _texts_agree(held, new)
    if not (any(_references_agree(held, new)) or is_same_text or ours <= theirs or theirs <= ours):
        return 0
    names = ((counterparty(held).name, theirs), (counterparty(new).name, ours))
    return shared + any(name and set() < _words(name) <= text for name, text in names)  # an MT may have only free text


def shared_with_part(held: Transaction, new: Transaction) -> int:
    """The same for a single entry and a part of a batch, whose bank reference is that of the sum."""
    is_sound = any(_references_agree(held, new)) and accounts_agree(counterparty(held), counterparty(new))
    return (likeness(held, new) or 0) if is_sound and held.amount == new.amount else 0


def are_plainly_two(held: Transaction, new: Transaction) -> bool:
    """Formats spell names and texts in their own ways, but not these."""
    return False in (*_references_agree(held, new), accounts_agree(counterparty(held), counterparty(new)))


def is_another_payment(held: Transaction, new: Transaction) -> bool:
    """Whether a row with a known id is more than a later state of that payment."""
    if held.amount != new.amount or False in _references_agree(held, new):
        return True
    for one, other in ((held.debtor, new.debtor), (held.creditor, new.creditor)):
        ids = (agree(one.account_id, other.account_id), agree(one.actor_id, other.actor_id))
        marks = (accounts_agree(one, other), *ids)
        if False in marks or (not any(marks) and _names_agree(one.name, other.name) is False):
            return True
    most = MOST_DAYS_PENDING if "pending" in (held.status, new.status) else 0
    return abs(new.occurred_at - held.occurred_at).days > most


def is_statement(payment: Transaction) -> bool:
    return (payment.message_type or "").startswith(("camt.053", "MT940"))


def bank_reference(payment: Transaction) -> str | None:
    written = str(payment.extra.get(_ENTRY_REFERENCE, ""))
    return written if entry_marks(written, None) else None


def _references_agree(held: Transaction, new: Transaction) -> list[bool | None]:
    ours, theirs = held.references or _NO_REFERENCES, new.references or _NO_REFERENCES
    return [agree(held.uetr, new.uetr), agree(ours.end_to_end_id, theirs.end_to_end_id)]


def may_be_sum_of(whole: Transaction, parts: list[Transaction]) -> bool:
    """A sum may carry the references of its order, but it goes to no account of its own."""
    party = counterparty(whole)
    return any(
        agree(whole.uetr, part.uetr) is not False and accounts_agree(party, counterparty(part)) is not False
        for part in parts
    )


def counterparty(payment: Transaction) -> Party:
    return payment.debtor if payment.direction == "inbound" else payment.creditor


def holder(payment: Transaction) -> Party:
    return payment.creditor if payment.direction == "inbound" else payment.debtor


def has_domestic_account(payment: Transaction) -> bool:
    return not looks_like_iban(holder(payment).account_number or "")


def is_mt(payment: Transaction) -> bool:
    return (payment.message_type or "").startswith("MT")


def _texts_agree(held: Transaction, new: Transaction) -> bool | None:
    """The texts of later reports follow that of the first."""
    if held.remittance and new.remittance and held.remittance.startswith(f"{new.remittance}\n"):
        return True
    return agree(held.remittance, new.remittance)


def agree(one: str | None, other: str | None) -> bool | None:
    """None if either is missing."""
    if not (one and other):
        return None
    short, long = sorted(("".join(text.casefold().split()) for text in (one, other)), key=len)
    return short == long or (len(short) >= _SHORTEST_CUT and long.startswith(short))


def accounts_agree(one: Party, other: Party) -> bool | None:
    if not (one.account_number and other.account_number):
        return None
    short, long = sorted(map(normalise_account_number, (one.account_number, other.account_number)), key=len)
    is_within_iban = long[:2].isalpha() and len(short) > 5 and long.endswith(short)
    return short == long or is_within_iban


def _names_agree(one: str | None, other: str | None) -> bool | None:
    return bool(agree(one, other) or _words(one) == _words(other)) if one and other else None


def _words(name: str) -> set[str]:
    return set(_WORD.findall(name.casefold()))
