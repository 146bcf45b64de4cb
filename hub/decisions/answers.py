"""What each vendor of a screening has said so far."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from hub.config.policies import Decision
from hub.decisions.hits import Hits, load_hits
from hub.decisions.rows import ScreeningRow
from hub.runtime.unit import Unit
from hub.store.bulk import id_list
from hub.store.statements import AnyRow, Statement

Status = Literal["clean", "hit", "late", "down", "failed"]

# An operator can send a check again as a new delivery. The newest gives the state, and a hit by any stands.
_ANSWERS = Statement("""
    SELECT asked.id, checks.ids::text[], d.state, d.note, a.hit, a.score, a.reasons, a.unread, a.only_leg, a.ms
    FROM unnest((SELECT CAST(:ids AS uuid[]))) AS asked(id)
    CROSS JOIN LATERAL (
        SELECT array_agg(again.id ORDER BY again.seq DESC) || asked.id AS ids
        FROM deliveries original JOIN deliveries again USING (record_id, connection, service, version)
        WHERE original.id = asked.id AND again.seq > original.seq
    ) checks
    LEFT JOIN deliveries d ON d.id = checks.ids[1]
    LEFT JOIN LATERAL (
        SELECT * FROM screening_answers WHERE delivery_id = ANY(checks.ids) ORDER BY hit DESC, created_at LIMIT 1
    ) a ON true
""")


@dataclass(frozen=True)
class VendorAnswer:
    name: str
    """As the policy names the vendor."""
    service: str
    delivery_id: str
    shadow: bool
    if_missing: Decision
    status: Status
    alerts: Mapping[str, Decision]
    """Those that it raised, on this content or an earlier one, each with what its verdicts mean for the record."""
    score: float | None = None
    reasons: Sequence[str] = ()
    unread: Mapping[str, bool] | None = None
    """By field, whether it is needed. None unless a screener of names has answered."""
    ms: int | None = None
    note: str | None = None
    outdated: Collection[str] = ()
    """Those of its alerts that are about an earlier content."""

    @property
    def is_answered(self) -> bool:
        return self.status in ("clean", "hit")


class Evidence(NamedTuple):
    answers: Sequence[VendorAnswer]
    """In the policy's order."""
    hits: Hits


def load_evidence(
    unit: Unit, screenings: Sequence[ScreeningRow], known: Mapping[str, Sequence[VendorAnswer]] | None = None
) -> dict[str, Evidence]:
    """By screening. `known` are answers that need no loading, since they were just given and raised nothing."""
    known = known or {}
    asks = [ask for each in screenings if each.id not in known for ask in each.asks]
    ids = [ask[name] for ask in asks for name in ("delivery_id", "first_leg") if name in ask]
    rows = {row.id: row for row in _ANSWERS.run(unit.db, ids=id_list(ids))} if ids else {}
    checks = {each.id: {it for ask in each.asks for it in _checks(ask, rows)} for each in screenings}
    hits, found = load_hits(unit, screenings, checks), {}
    for each in screenings:
        answers = known.get(each.id) or [_answer(ask, rows, hits[each.id]) for ask in each.asks]
        found[each.id] = Evidence(answers, hits[each.id])
    return found


def only_legs(unit: Unit, screening: ScreeningRow) -> dict[str, str]:
    """By service, the direction of the one leg that a scorer has answered on."""
    services = {ask["delivery_id"]: ask["service"] for ask in screening.asks}
    return {services[row.id]: row.only_leg for row in _ANSWERS.run(unit.db, ids=id_list(services)) if row.only_leg}


def _checks(ask: Mapping[str, Any], rows: Mapping[str, AnyRow]) -> list[str]:
    row = rows.get(ask["delivery_id"])
    return [*ask.get("earlier", ()), *(reversed(row.ids) if row else ())]


def _answer(ask: Mapping[str, Any], rows: Mapping[str, AnyRow], hits: Hits) -> VendorAnswer:
    row = rows[ask["delivery_id"]]
    said = {name: ask[name] for name in ("name", "service", "shadow", "if_missing")} | {"delivery_id": row.ids[0]}
    said["alerts"] = {key: meaning for each in _checks(ask, rows) for key, meaning in hits.by_check[each].items()}
    if row.hit is not None:
        given = {name: getattr(row, name) for name in ("score", "reasons", "unread", "ms")}
        first = rows[ask.get("first_leg", ask["delivery_id"])]  # a scorer's answers on two legs count as one
        given["score"] = max((each.score for each in (first, row) if each.score is not None), default=None)
        given["reasons"] = list(dict.fromkeys((*(first.reasons or ()), *row.reasons)))
        given["outdated"] = set(said["alerts"]).difference(*(hits.by_check[each] for each in (*first.ids, *row.ids)))
        return VendorAnswer(**said, **given, status="hit" if row.hit or first.hit else "clean")
    status: Status = "failed" if row.state != "pending" else "down" if row.note else "late"
    if "earlier" in ask and (status == "late" or ask["if_missing"] == "block"):
        said["if_missing"] = "hold"  # no deadline has run out on a changed record
    return VendorAnswer(**said, status=status, note=row.note)
