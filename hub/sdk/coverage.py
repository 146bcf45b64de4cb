"""What a screener has left unread, by its own account or by the requests that it made."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from itertools import count
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel

from hub.domain import Actor, Agent, Transaction
from hub.sdk.capabilities import Screener
from hub.sdk.content import REFERENCES, Passage, content_fields, is_a_name, not_among, passages_of
from hub.sdk.dossier import Dossier
from hub.sdk.requests import SEALED

S = TypeVar("S", Transaction, Actor)

_ROLES = ((1, "debtor_agent"), (2, "creditor_agent"), (3, "forwarding_agent"))
_NAMING = ("name", "first_name", "middle_name", "last_name", "other_names", "other_lines", *REFERENCES)


def unread_by(
    screener: Screener, whole: Sequence[Passage], shown: tuple[S, Dossier], sent: Sequence[str], read: object = None
) -> list[Passage]:
    """For a screener of names. `whole` is all there is to read, `shown` what the masks left, and `sent` the requests.

    One that does not say what it reads is held only to the names.
    """
    if screener.reads:
        return not_among(whole, screener.reads(*shown) if read is None else read)
    words = _plain_words(" ".join(sent))
    return [
        each._replace(is_needed=each.is_needed and _is_name(each))
        for each in not_among(whole, list(sent))
        if not (_is_name(each) and _are_together(_plain_words(each.text or ""), words))
    ]


def acts_as_scorer(shown: tuple[S, Dossier], sent: Sequence[str]) -> bool | None:
    """Whether it sent no name though it was given the payee's, in letters that any encoding keeps.

    None where these requests do not tell, as where a part of them is encrypted or the name is very short.
    """
    words = _plain_words(" ".join(sent))
    if any(_is_name(each) and _are_together(_plain_words(each.text or ""), words) for each in passages_of(*shown)):
        return False
    name = shown[0].creditor.name if isinstance(shown[0], Transaction) else shown[0].name
    if not (name and name.isascii() and is_a_name(name)) or any(SEALED in each for each in sent):
        return None
    beginnings = {word[:4] for word in _plain_words(name) if len(word) >= 4}
    return True if beginnings and beginnings.isdisjoint(word[:4] for word in words) else None


def _plain_words(text: str) -> list[str]:
    letters = (each for each in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(each))
    return re.findall(r"[^\W_]+", "".join(letters))


def _are_together(name: Sequence[str], words: Sequence[str]) -> bool:
    """In any order, and with room for a field's name between them, as where a first and a last name are sent apart."""
    wanted = set(name)
    return any(word in wanted and wanted <= set(words[at : at + len(name) + 2]) for at, word in enumerate(words))


def _is_name(passage: Passage) -> bool:
    return without_numbers(passage.field).rpartition(".")[2] in _NAMING


def without_numbers(field: str) -> str:
    """`agents.1.name` is one of `agents.name`."""
    return ".".join(part for part in field.split(".") if not part.isdecimal())


def is_within(field: str, outer: str) -> bool:
    return f"{without_numbers(field)}.".startswith(f"{outer}.")


def fields_of(model: type[BaseModel], place: str = "") -> Iterator[str]:
    """All the places where a passage can stand."""
    for name, kind in content_fields(model).items():
        yield from fields_of(inner, f"{place}{name}.") if (inner := _model_in(kind)) else [place + name]


def marked(kind: type[S]) -> S:
    """A record that has a different text in each of its fields, and no references."""
    values: dict[str, Any] = _marked_values(kind, count()) | {"source_id": "marked"}
    if kind is Actor:
        return kind.model_validate(values | {"kind": "person"})
    values["agents"] += [{**_marked_values(Agent, count(1000 * n)), "role": role} for n, role in _ROLES]
    own = {"occurred_at": datetime.now(UTC), "amount": {"value": "1", "currency": "EUR"}, "direction": "outbound"}
    values["debtor"] |= {"actor_id": "marked-actor", "account_id": "marked-account"}
    return kind.model_validate(values | own)


def _marked_values(model: type[BaseModel], serials: Iterator[int]) -> dict[str, Any]:
    values: dict[str, Any] = {"role": "intermediary_agent"} if "role" in model.model_fields else {}
    for name, kind in content_fields(model).items():
        if name not in REFERENCES:
            inner = _model_in(kind)
            value = _marked_values(inner, serials) if inner else _marker(name, kind, next(serials))
            values[name] = [value] if get_origin(kind) is tuple else value
    return values


def _marker(name: str, kind: Any, serial: int) -> object:
    letters = "".join(chr(ord("A") + serial // 26**place % 26) for place in range(3))
    if date in get_args(kind):
        return date.fromordinal(date(1970, 1, 1).toordinal() + serial)
    return letters[:2] if name.endswith(("country", "nationalities")) else f"Marked{letters.lower()}"


def _model_in(kind: Any) -> type[BaseModel] | None:
    return next((it for it in (kind, *get_args(kind)) if isinstance(it, type) and issubclass(it, BaseModel)), None)
