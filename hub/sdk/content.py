"""What there is to screen in a payment or an actor, and which of it a request leaves out.

It walks the model, so a new text field must be read unless it is listed here.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any, Literal, NamedTuple, cast, get_args, get_origin

from pydantic import BaseModel

from hub.domain import Actor, Associate, Document, Party, Transaction
from hub.domain.account import owner_ids
from hub.sdk.dossier import Dossier

NAMES_NOBODY = frozenset(
    {
        *("source_id", "source_updated_at", "warnings", "extra", "status_changes", "risk_assessments", "relation"),
        *("amount", "instructed_amount", "base_amount", "occurred_at", "value_date", "customer_since", "expires_on"),
    }
)
"""The institution's own bookkeeping. Like the fields that have a fixed choice of values, it is no passage."""
REFERENCES = ("actor_id", "account_id")

_DETAILS = frozenset({"scheme", "message_type", "clearing_system", "birth_date", "registered_on", "emails", "phones"})
_IDENTIFIERS = frozenset(
    {"account_number", "uetr", "message_id", "instruction_id", "end_to_end_id", "transaction_id", "clearing_reference"}
)
_SEPARATORS = re.compile(r"(?:[^\w\x00]|_)+")
_WORD = re.compile(r"[^\W_]+")
_MASKED = re.compile(r"[*•#?\ufffd]{2}|[xX]{4}|^[xX ]{3,}$")
_LOOKS_LIKE_WORDS = re.compile(r"[^\W\d_]{3,} +[^\W\d_]{3,}|(?<!\w)(?!NOTPROVIDED)[^\W\d_]{8,}(?!\w)")


class Passage(NamedTuple):
    field: str
    """Its path, such as `agents.1.name`. A name that a reference leads to stands under that reference."""
    text: str | None
    """None for a reference that leads to no name."""
    is_needed: bool
    """Whether leaving it unread holds the record. A detail that can only narrow a match, or a bare number, does not."""


def passages_of(record: Transaction | Actor, dossier: Dossier) -> list[Passage]:
    found = dossier._passages.get(id(record))
    if found is None:  # an adapter asks, and then the hub
        found = dossier._passages[id(record)] = record, []
        _walk(record, "", dossier, found[1])
    return cast(list[Passage], found[1])


def left_out(
    record: Transaction | Actor, dossier: Dossier, sent: object, only: Callable[[Passage], bool] | None = None
) -> list[Passage]:
    """The passages whose words are in none of the texts in `sent`, which may be any JSON values."""
    return not_among(filter(only, passages_of(record, dossier)), sent)


def not_among(passages: Iterable[Passage], sent: object) -> list[Passage]:
    exact = set(_texts_in(sent))
    doubtful = [each for each in passages if each.text not in exact]
    if all(each.text is None for each in doubtful):
        return doubtful
    words = _SEPARATORS.sub(" ", " \x00 ".join(["", *exact, ""]).casefold())
    return [each for each in doubtful if each.text is None or not _is_among(_in_words(each.text), words)]


def _is_among(passage: str, words: str) -> bool:
    """A number may have been sent without its spaces."""
    return not passage or f" {passage} " in words or f" {passage.replace(' ', '')} " in words


def _in_words(text: str) -> str:
    return " ".join(_WORD.findall(text.casefold()))


def _texts_in(value: object) -> Iterator[str]:
    waiting = [value]
    while waiting:
        each = waiting.pop()
        if isinstance(each, str):
            yield each
        elif isinstance(each, dict):
            waiting += each.values()
        elif isinstance(each, list | tuple):
            waiting += each
        elif isinstance(each, date):
            yield each.isoformat()


@cache
def content_fields(model: type[BaseModel]) -> Mapping[str, Any]:
    """The fields that passages come from, each with its type."""
    fields = {name: field.annotation for name, field in model.model_fields.items() if name not in NAMES_NOBODY}
    return {name: kind for name, kind in fields.items() if Literal not in map(get_origin, (kind, *get_args(kind)))}


def _walk(model: BaseModel, place: str, dossier: Dossier, found: list[Passage]) -> None:
    values = model.__dict__
    for name in content_fields(type(model)):
        if not (value := values[name]) or name in REFERENCES:
            continue
        parts = enumerate(value) if isinstance(value, tuple) else ((None, value),)
        for number, part in parts:
            field = place + name if number is None else f"{place}{name}.{number}"
            if isinstance(part, BaseModel):
                _walk(part, field + ".", dossier, found)
            else:
                text = str(part)
                is_needed = bool(_LOOKS_LIKE_WORDS.search(text)) if name in _IDENTIFIERS else name not in _DETAILS
                is_needed &= name == "number" or not isinstance(model, Document)
                found.append(Passage(field, text, is_needed))
                if name == "name" and isinstance(model, Actor) and _MASKED.search(text):
                    found.append(Passage(field, None, is_needed=True))
    if isinstance(model, Party | Associate):
        found += _by_reference(model if isinstance(model, Party) else _as_party(model), place, dossier)


def _as_party(associate: Associate) -> Party:
    return Party(name=associate.name, actor_id=associate.actor_id)


def _by_reference(party: Party, place: str, dossier: Dossier) -> list[Passage]:
    """A party that has a name of its own can be screened though its reference leads nowhere."""
    names: dict[str, Sequence[str | None]] = {}
    is_named = is_a_name(party.name)
    if party.actor_id:
        names["actor_id"] = _names_of(party.actor_id, dossier)
    details = []
    if account := dossier.account_of(party):
        others = [each for each in owner_ids(account.record) if each != party.actor_id]
        names["account_id"] = [name for each in others for name in _names_of(each, dossier)]
        if not (others or party.actor_id):
            names["account_id"] = [account.record.name if is_a_name(account.record.name) else None]
        elif account.record.name:
            details.append(Passage(place + "account_id", account.record.name, is_needed=not is_named))
    elif party.account_id and not party.actor_id:
        names["account_id"] = [None]
    elif party.account_number and not (party.actor_id or party.bic or is_named):
        names["account_number"] = [None]
    found = [Passage(place + field, name, bool(name) or not is_named) for field in names for name in names[field]]
    if not (is_named or found) and _MASKED.search(party.name or ""):
        found.append(Passage(place + "name", None, is_needed=True))
    return found + details


def is_a_name(text: str | None) -> bool:
    """Payment messages put a placeholder where a name is mandatory and not known, and some systems mask names."""
    is_placeholder = _in_words(text or "").replace(" ", "") in ("", "notprovided", "unknown", "na")
    return not (is_placeholder or _MASKED.search(text or ""))


def _names_of(actor_id: str, dossier: Dossier) -> list[str | None]:
    held = dossier.actors.get(actor_id)
    return [*filter(is_a_name, held.record.names if held else ())] or [None]
