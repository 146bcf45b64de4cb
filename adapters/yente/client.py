"""Asking yente, and making sure that it understood."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

from pydantic import Field

from adapters.yente.queries import Query
from adapters.yente.settings import YenteSettings
from hub.sdk import Http, OutcomeUnknown, Unavailable, Wire

_MOST_RESULTS = 25
_ONLY_NARROW = ("country", "birthDate", "swiftBic", "leiCode")
"""yente drops a value of these that it does not know, and no name goes unread by that."""


class Result(Wire):
    id: str = Field(min_length=1)
    caption: str | None = None
    kind: str | None = Field(default=None, alias="schema")
    score: float = Field(ge=0, allow_inf_nan=False)
    properties: dict[str, list[Any]] = Field(default_factory=dict)
    datasets: list[str] = Field(default_factory=list)


class _Echo(Wire):
    properties: dict[str, list[Any]]


class _Response(Wire):
    status: int
    results: list[Result]
    query: _Echo


class _Reply(Wire):
    responses: dict[str, _Response]


async def match(settings: YenteSettings, queries: Sequence[Query], http: Http) -> list[list[Result]]:
    """For each query, the entries that reach its threshold."""
    known = ("canary", "name", settings.canary), ("canary_bic", "swiftBic", settings.canary_bic)
    canaries = [Query(key, "LegalEntity", {name: [value]}) for key, name, value in known if value]
    found, size = [], settings.batch - len(canaries)
    for start in range(0, len(queries), size):
        results = await _ask(settings, [*canaries, *queries[start : start + size]], http)
        for canary in canaries:
            if not results.pop(0):
                raise Unavailable(f"yente does not find the {canary.field}, so its index is empty or incomplete")
        found += results
    return found


async def _ask(settings: YenteSettings, queries: Sequence[Query], http: Http) -> list[list[Result]]:
    lowest = min(settings.threshold, settings.text_threshold)
    options = {"algorithm": settings.algorithm, "threshold": lowest, "limit": _MOST_RESULTS, "topics": settings.topics}
    url = settings.url.at("match/{dataset}", dataset=settings.dataset) + "?" + urlencode(options, doseq=True)
    body = {f"q{number}": {"schema": it.schema, "properties": it.properties} for number, it in enumerate(queries)}
    headers = {"authorization": f"ApiKey {settings.api_key.reveal()}"} if settings.api_key else {}
    reply = await http.request("POST", url, auth=settings.auth, headers=headers, json={"queries": body})
    responses, found = reply.parse(_Reply).responses, []
    for key, query in zip(body, queries, strict=True):
        response = responses.get(key)
        if response is None or response.status != 200:
            raise OutcomeUnknown(f"yente gave no answer on {query.field}")
        if lost := [
            name for name in query.properties if name not in _ONLY_NARROW and not response.query.properties.get(name)
        ]:
            raise OutcomeUnknown(f"yente did not understand the {lost[0]} in {query.field}, so its answer is not clean")
        least = settings.text_threshold if query.is_free_text else settings.threshold
        found.append([each for each in response.results if each.score >= least])
    return found
