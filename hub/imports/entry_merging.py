"""What two reports of an entry say together. Any text may hold a name, so screening must get the words of both."""

import re
from typing import Any

from hub.domain import Agent, Party, Transaction
from hub.imports.entry_likeness import SERVICER, agree, counterparty, has_domestic_account

_WORD = re.compile(r"\w+")
_PARTIES = ("debtor", "creditor", "ultimate_debtor", "ultimate_creditor", "initiating_party")
_TEXTS = ("remittance", "instructions")
_LONGEST_TEXT = 65_536


def combined(held: Transaction, new: Transaction) -> Transaction:
    """The record after this report, or `held` itself if the report adds nothing."""
    if held.status == "pending" and new.status != "pending":
        return _filled(new, held).model_copy(update={"source_id": held.source_id})
    fuller = _filled(held, new)
    return fuller if _particulars(fuller) != _particulars(held) else held


def with_words_of(whole: Transaction, parts: list[Transaction]) -> Transaction:
    """The first part, with what the sum says and no part does. A sum has no record beside its parts."""
    known = {word for part in parts for text in _told(part) for word in _WORD.findall(text.casefold())}
    lines = [text for text in _told(whole) if not known.issuperset(_WORD.findall(text.casefold()))]
    return _with_lines(parts[0], lines) if lines else parts[0]


def in_place_of(whole: Transaction, part: Transaction) -> Transaction:
    """With the sum's id and text. The parties that the sum lists come with their own parts."""
    bare = whole.model_copy(update={"debtor": Party(), "creditor": Party()})
    return with_words_of(bare, [part]).model_copy(update={"source_id": whole.source_id})


def _told(payment: Transaction) -> list[str]:
    parties = filter(None, (getattr(payment, role) for role in _PARTIES))
    texts = [text for party in parties for text in (party.name, *party.other_lines)]
    return [text for text in (*texts, payment.remittance, payment.instructions) if text]


def _with_lines(payment: Transaction, lines: list[str]) -> Transaction:
    party = counterparty(payment)
    party = party.model_copy(update={"other_lines": tuple(dict.fromkeys((*party.other_lines, *lines)))})
    return payment.model_copy(update={"debtor" if payment.direction == "inbound" else "creditor": party})


def _filled(first: Transaction, second: Transaction) -> Transaction:
    update, too_long = _gaps(first, second), []
    for role in _PARTIES:
        if (one := getattr(first, role)) and (other := getattr(second, role)):
            update[role] = _party(one, other)
    for name in _TEXTS:
        if (one := getattr(first, name)) and (other := getattr(second, name)):
            if len(text := _text(one, other)) <= _LONGEST_TEXT:
                update[name] = text
            else:
                too_long.append(other)
    if first.references and second.references:
        update["references"] = first.references.model_copy(update=_gaps(first.references, second.references))
    update["agents"] = _agents(first.agents, second.agents)
    both = first.model_copy(update=update | {"extra": {**second.extra, **first.extra}, "warnings": first.warnings})
    return _with_lines(both, too_long) if too_long else both


def _text(first: str, second: str) -> str:
    """The first stays in front, so that a copy of its report is still known by it."""
    if _holds(first, second):
        return first
    return second if agree(first, second) and _holds(second, first) else f"{first}\n{second}"


def _holds(text: str, other: str) -> bool:
    """Whether it has the other's words, whole and in their order."""
    if text == other:
        return True
    own, wanted = (" ".join(_WORD.findall(each.casefold())) for each in (text, other))
    return not wanted or f" {wanted} " in f" {own} "


def _party(first: Party, second: Party) -> Party:
    lines = [*first.other_lines, *second.other_lines]
    if first.name and second.name and not _is_name_within(first.name, second.name):
        lines.append(second.name)
    if first.address and second.address:  # the end of a long name often stands in the address
        known = " ".join([first.name or "", *first.address.lines])
        lines += [line for line in second.address.lines if not _holds(known, line)]
    return first.model_copy(update=_gaps(first, second) | {"other_lines": tuple(dict.fromkeys(lines))})


def _is_name_within(name: str, other: str) -> bool:
    name, other = name.casefold(), other.casefold()
    return name.startswith(other) or set(_WORD.findall(other)) <= set(_WORD.findall(name))


def _agents(first: tuple[Agent, ...], second: tuple[Agent, ...]) -> tuple[Agent, ...]:
    found = list(first)
    for agent in (each for each in second if each not in first):
        place = next((place for place, held in enumerate(found) if _may_be_one_bank(held, agent)), None)
        if place is None:
            found.append(agent)
        else:
            found[place] = found[place].model_copy(update=_gaps(found[place], agent))
    return tuple(found)


def _may_be_one_bank(held: Agent, new: Agent) -> bool:
    if held.role != new.role or (held.bic and new.bic and held.bic[:8] != new.bic[:8]):
        return False
    return not (held.name and new.name) or _is_name_within(held.name, new.name)


def _gaps(first: object, second: object) -> dict[str, Any]:
    return {name: value for name, value in vars(second).items() if value and not getattr(first, name)}


def _particulars(payment: Transaction) -> list[object]:
    parties = [getattr(payment, role) for role in _PARTIES]
    return [
        [party and (party.name, party.account_number, party.address, {*party.other_lines}) for party in parties],
        [(agent.name, agent.bic) for agent in payment.agents],
        payment.references.end_to_end_id if payment.references else None,
        payment.extra.get(SERVICER) if has_domestic_account(payment) else None,
        *(getattr(payment, name) for name in ("uetr", *_TEXTS)),
    ]
