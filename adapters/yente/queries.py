"""From a payment or an actor to yente's queries.

A detail that differs from the list's, such as a date of birth, lowers a score until the match is gone. So each name and
each identifier is asked alone, and the details in a further query, which can only add matches.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from hub.domain import Actor, Transaction
from hub.sdk import Dossier, Passage, left_out

_NAMES = ("name", "other_names", "actor_id", "account_id")
_NAME_PARTS = ("first_name", "middle_name", "last_name")
_IDENTIFIERS = {"bic": "swiftBic", "lei": "leiCode", "number": "idNumber", "bank_code": "idNumber"}
_PLACES = ("street", "building_number", "postal_code", "city", "region", "birth_place")
_PARTY = re.compile(r"(?:underlying\.)?(?:agents\.\d+|associates\.\d+|\w*(?:debtor|creditor|party))(?=\.)")
_WORD = re.compile(r"[^\W\d_][\w'\u2019-]*")
_LONGEST_RUN, _SHORTEST_WORD = 8, 4
_NAMES_IN_A_QUERY = 4  # yente searches by no more than five


class Query(NamedTuple):
    field: str
    schema: str
    properties: Mapping[str, Sequence[str]]
    is_free_text: bool = False
    is_only_trace: bool = False
    """Whether it asks for an identifier of a party that has no name to be found by."""


def queries_for(record: Transaction | Actor, dossier: Dossier) -> list[Query]:
    parties: defaultdict[str, list[Passage]] = defaultdict(list)
    for passage in left_out(record, dossier, None):
        if passage.text:
            parties[found[0] if (found := _PARTY.match(passage.field)) else ""].append(passage)
    queries: dict[str, Query] = {}
    for place, passages in parties.items():
        for query in _of_party(record, place, passages):
            first = queries.setdefault(key := repr(query[1:4]), query)
            queries[key] = first._replace(is_only_trace=True) if query.is_only_trace else first
    return list(queries.values())


def _of_party(record: Transaction | Actor, place: str, passages: Sequence[Passage]) -> Iterator[Query]:
    names = dict.fromkeys(record.names, "name") if isinstance(record, Actor) and not place else {}
    details: defaultdict[str, list[str]] = defaultdict(list)
    texts, identifiers = [], []
    for field, text, is_needed in passages:
        assert text
        key = next(part for part in reversed(field.split(".")) if not part.isdecimal())
        if key in _NAMES or (key in _NAME_PARTS and not any(text in name for name in names)):
            names.setdefault(text, field)
        elif key.endswith(("country", "nationalities")):
            details["country"].append(text)
        elif key in _IDENTIFIERS:
            # yente drops a BIC or an LEI that is not well-formed, but keeps it as a plain number.
            identifiers.append((field, {_IDENTIFIERS[key]: [text], "idNumber": [text]}))
        elif key in _PLACES:
            details["address"].append(text)
        elif key == "birth_date":
            details["birthDate"].append(text)
        elif is_needed and key not in _NAME_PARTS:
            texts.append((field, text))
    usable = {name: field for name, field in names.items() if any(map(str.isalnum, name))}
    yield from (Query(field, "LegalEntity", {"name": [name]}) for name, field in usable.items())
    for field, properties in identifiers:
        if any(map(str.isalnum, properties["idNumber"][0])):
            yield Query(field, "LegalEntity", properties, is_only_trace=not usable)
    if details:
        schema = "Person" if "birthDate" in details else "LegalEntity"
        yield Query(
            place or "name", schema, {**({"name": list(usable)} if usable else {}), **dict(sorted(details.items()))}
        )
    for name, field in usable.items():
        if (words := len(_WORD.findall(name))) > 2:  # it may be two people's, or have a "c/o" or an address in it
            yield from _runs_in(field, name, shortest=1 if words > 3 else 2)
    for field, text in texts:
        if any(map(str.isalnum, text)):
            yield Query(field, "LegalEntity", {"name": [text]}, is_free_text=True)
            yield from _runs_in(field, text, shortest=1)


def _runs_in(field: str, text: str, shortest: int) -> Iterator[Query]:
    """yente compares whole names, so it finds one within a text only if that is asked as each run of its words.

    Runs of different lengths go apart, since yente drops a name that is a part of another in the same query.
    """
    words = _WORD.findall(text)
    for length in range(shortest, _LONGEST_RUN + 1):
        runs = dict.fromkeys(" ".join(words[start : start + length]) for start in range(len(words) - length + 1))
        wanted = [run for run in runs if len(run) >= _SHORTEST_WORD and run != text]
        for start in range(0, len(wanted), _NAMES_IN_A_QUERY):
            yield Query(field, "LegalEntity", {"name": wanted[start : start + _NAMES_IN_A_QUERY]}, is_free_text=True)
