"""One alert for each list entry that a payment or a customer matches."""

from collections.abc import Iterator, Sequence
from hashlib import blake2b
from typing import Any

from adapters.yente.client import Result
from adapters.yente.queries import Query
from hub.domain import Actor, Alert, Match, Subject, Transaction, dump_json

CHANNEL = "matches"
_BOOKKEEPING = ("modifiedAt", "retrievedAt", "createdAt", "sourceUrl")
_MOST_VALUES = 50


def alerts_on(record: Transaction | Actor, queries: Sequence[Query], found: Sequence[Sequence[Result]]) -> list[Alert]:
    """A customer's alert has the same id while he and the entry stay as they are, so one that was cleared stays so."""
    entries: dict[str, list[tuple[Query, Result]]] = {}
    for query, results in zip(queries, found, strict=True):
        for result in results:
            entries.setdefault(result.id, []).append((query, result))
    alerts = []
    for hits in entries.values():
        entry = max(hits, key=lambda hit: hit[1].score)[1]
        facts = {
            name: sorted(map(str, some)) for name, some in sorted(entry.properties.items()) if name not in _BOOKKEEPING
        }
        content = [type(record).__name__, record.source_id, [each[1:3] for each in queries], entry.id, facts]
        best = {query.field: (query, result) for query, result in sorted(hits, key=lambda hit: hit[1].score)}
        about: dict[str, Any] = (
            {"kind": "customer_screening", "subjects": [Subject(actor_id=record.source_id, name=record.full_name)]}
            if isinstance(record, Actor)
            else {"kind": "transaction_screening", "transactions": [record.source_id]}
        )
        alerts.append(
            Alert(
                source_id=f"{entry.id[:300]}:{blake2b(dump_json(content), digest_size=12).hexdigest()}",
                title=f"Resembles {entry.caption or entry.id}",
                score=min(entry.score, 1),
                matches=tuple(_match(*best[field], facts) for field in sorted(best)),
                **about,
            )
        )
    return alerts


def _match(query: Query, entry: Result, facts: dict[str, list[str]]) -> Match:
    return Match(
        list_name=", ".join(sorted(entry.datasets)) or "yente",
        category=", ".join(facts.get("topics", ())) or None,
        entry_id=entry.id[:400],
        entry_name=entry.caption,
        screened_field=query.field,
        screened_value=" / ".join(query.properties.get("name") or query.properties.get("idNumber", ()))[:1000] or None,
        score=min(entry.score, 1),
        entry={"schema": entry.kind, "properties": {name: some[:_MOST_VALUES] for name, some in facts.items()}},
    )


def read_alert(message: Any) -> Iterator[Alert]:
    yield Alert.model_validate(message)
