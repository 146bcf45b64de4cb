"""How each institution, vendor and typology fares: alerts, outcomes, time to verdict and overdue cases."""

import csv
import io
from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from itertools import accumulate
from math import ceil, floor
from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Subquery,
    Table,
    case,
    cast,
    func,
    literal,
    select,
    true,
    union_all,
)
from sqlalchemy.dialects.postgresql import aggregate_order_by

from hub.config import Config
from hub.domain import Outcome, Typology
from hub.domain.base import Id
from hub.domain.periods import Since, Until
from hub.runtime.unit import Unit
from hub.store.bulk import AnySelect
from hub.store.tables.figures import alert_sums, open_cases
from hub.store.tables.records import alerts
from hub.supervision.sums import SPANS, periods

Dimension = Literal["institution", "vendor", "typology"]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class Choice(BaseModel):
    model_config = ConfigDict(extra="forbid")

    institution: Id | None = None
    vendor: Id | None = None
    typology: Typology | None = None
    since: Since | None = Field(default=None, description="Alerts and cases first received at or after this time.")
    until: Until | None = Field(default=None, description="Alerts and cases first received before this time.")

    def whose(self, table: Table) -> ColumnElement[bool]:
        return table.c.institution == self.institution if self.institution else true()

    def conditions(self, table: Table) -> list[ColumnElement[bool]]:
        return [
            self.whose(table),
            table.c.created_at >= self.since if self.since else true(),
            table.c.created_at < self.until if self.until else true(),
        ]


class StatisticsQuery(Choice):
    by: list[Dimension] = Field(default=list(get_args(Dimension)), description="Repeat it to group by several.")


class _Grouped(BaseModel):
    institution: str | None
    vendor: str | None = Field(
        description="The adapter that brought the alerts, or else their source. `hub` has emptied cases."
    )
    typology: Typology | None = Field(description="The standing verdict's.")


class Counts(BaseModel):
    alerts: int
    undecided: int
    suspicious: int
    not_suspicious: int
    inconclusive: int
    median_seconds_to_verdict: int | None
    p90_seconds_to_verdict: int | None
    open_cases: int
    overdue_cases: int = Field(description="Awaiting a verdict for longer than the institution's `case_due_days`.")


class Figures(Counts, _Grouped):
    """One group. What it is not grouped by is null."""


_NOTHING = {name: 0 if field.annotation is int else None for name, field in Figures.model_fields.items()}
_COUNTED: dict[str, str] = {"undecided": "", **{outcome: outcome for outcome in get_args(Outcome)}}

_Group = tuple[str, ...]


def statistics(unit: Unit, wanted: StatisticsQuery) -> list[Figures]:
    """From the running sums; see `sums`."""
    groups: defaultdict[_Group, dict[str, Any]] = defaultdict(lambda: dict(_NOTHING))
    for row in unit.db.execute(_alert_figures(unit.config, wanted)).mappings():
        if row["alerts"]:
            groups[tuple(row[name] for name in wanted.by)] |= {
                **{name: row[name] for name in ("alerts", *_COUNTED)},
                "median_seconds_to_verdict": _percentile(row["decided"], row["waited_ms"], 0.5),
                "p90_seconds_to_verdict": _percentile(row["decided"], row["waited_ms"], 0.9),
            }
    for institution, their_alerts, count, overdue in unit.db.execute(_case_figures(unit, wanted)):
        for group in _groups_of_case(unit.config, wanted, institution, their_alerts):
            groups[group]["open_cases"] += count
            groups[group]["overdue_cases"] += overdue
    return [
        Figures.model_validate(
            groups[group] | {name: value or None for name, value in zip(wanted.by, group, strict=True)}
        )
        for group in sorted(groups)
    ]


def counts_of(unit: Unit, wanted: StatisticsQuery) -> dict[str, Any]:
    """The fields of `Counts`, for a query that groups by nothing."""
    found = next((dict(each) for each in statistics(unit, wanted)), _NOTHING)
    return {name: found[name] for name in Counts.model_fields}


def _alert_figures(config: Config, wanted: StatisticsQuery) -> AnySelect:
    """For each group, its counts, and a list of its decided alerts and their waits for each class of waits."""
    s, vendors = _sums_for(wanted).c, _vendors(config)
    columns: dict[str, ColumnElement[str]] = {"institution": s.institution, "typology": s.typology}
    columns["vendor"] = case(vendors, value=s.source, else_=s.source) if vendors else s.source
    chosen = [column.label(name) for name, column in columns.items() if name in wanted.by]
    counts = [_sum(s.alerts, s.outcome == outcome).label(name) for name, outcome in _COUNTED.items()]
    totals = _sum(s.alerts).label("alerts"), _sum(s.waited_ms).label("waited_ms")
    narrowed = [column == value for name, column in columns.items() if (value := getattr(wanted, name))]
    c = select(*chosen, s.wait, *counts, *totals).where(*narrowed).group_by(*chosen, s.wait).subquery().c
    return select(
        *(c[each.name] for each in chosen),
        *(_sum(c[name]).label(name) for name in ("alerts", *_COUNTED)),
        func.array_agg(aggregate_order_by(c.alerts - c.undecided, c.wait)).label("decided"),
        func.array_agg(aggregate_order_by(c.waited_ms, c.wait)).label("waited_ms"),
    ).group_by(*(c[each.name] for each in chosen))


def _sums_for(wanted: StatisticsQuery) -> Subquery:
    """Whole minutes are in the sums. The alerts in the part of a minute at either end are read themselves."""
    since, until = (
        min(max(0, moment.timestamp()), SPANS[-1]) if moment else default
        for moment, default in ((wanted.since, 0), (wanted.until, SPANS[-1]))
    )
    first = ceil(since / SPANS[0]) * SPANS[0]
    last = max(first, floor(until / SPANS[0]) * SPANS[0])
    s, a = alert_sums.c, alerts.c
    sums = select(s.institution, s.source, s.typology, s.outcome, s.wait, s.alerts, s.waited_ms)
    parts = [
        sums.where(wanted.whose(alert_sums), s.span == span, s.starts >= start, s.starts < end)
        for span, start, end in periods(first, last)
    ]
    waited = func.waited_ms(a.created_at, a.decided_at)
    alike = a.institution, a.source, func.coalesce(a.typology, ""), func.coalesce(a.outcome, "")
    single = select(*alike, func.wait_class(waited), literal(1), waited)
    single = single.where(a.routing != "shadow", *wanted.conditions(alerts))
    parts += [single.where(a.created_at < func.to_timestamp(first))] if since < first else []
    parts += [single.where(a.created_at >= func.to_timestamp(last))] if last < until else []
    return union_all(*parts).subquery()


def _sum(column: ColumnElement[Any], *conditions: ColumnElement[bool]) -> ColumnElement[int]:
    return cast(func.coalesce(func.sum(column).filter(*conditions) if conditions else func.sum(column), 0), BigInteger)


def _percentile(counts: Sequence[int], waited_ms: Sequence[int], share: float) -> int | None:
    """In seconds. Each alert counts with the mean wait of its class, which is within 4% or a second of its own."""
    reached = list(accumulate(counts))
    if not reached[-1]:
        return None
    rank = share * (reached[-1] - 1)
    low, high = (waited_ms[at] / counts[at] for at in (bisect(reached, floor(rank)), bisect(reached, ceil(rank))))
    return round((low + (high - low) * (rank % 1)) / 1000)


def _case_figures(unit: Unit, wanted: StatisticsQuery) -> AnySelect:
    c = open_cases.c
    due = {name: unit.now - timedelta(days=each.case_due_days) for name, each in unit.config.institutions.items()}
    overdue = func.count().filter(c.created_at < case(due, value=c.institution))
    figures = select(c.institution, c.alerts, func.count(), overdue)
    return figures.where(*wanted.conditions(open_cases)).group_by(c.institution, c.alerts)


def _groups_of_case(config: Config, wanted: StatisticsQuery, institution: str, its_alerts: str) -> set[_Group]:
    """A case counts under the vendor and typology of each of its alerts."""
    groups, vendors = set(), _vendors(config)
    for source, _, typology in (each.rpartition(":") for each in its_alerts.split()):
        values = {"institution": institution, "vendor": vendors.get(source, source), "typology": typology}
        if all(getattr(wanted, name) in (None, value) for name, value in values.items()):
            groups.add(tuple(values[name] for name in wanted.by))
    return groups


def _vendors(config: Config) -> dict[str, str]:
    """Each institution has its own name for its connection to one and the same vendor."""
    return {name: connection.settings.adapter for name, connection in config.connections.items()}


def as_csv(rows: Sequence[Figures]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(Figures.model_fields)
    for row in rows:
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell for _, cell in row
        )
    return out.getvalue()
