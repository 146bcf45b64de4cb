"""How each institution, vendor and typology fares: alerts, outcomes, time to verdict and overdue cases."""

import csv
import io
from collections.abc import Sequence
from datetime import timedelta
from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import ColumnElement, Table, case, exists, extract, func, select, true

from hub.cases.states import AWAITING_VERDICT
from hub.config import Config
from hub.domain import Outcome, Typology
from hub.domain.base import Id, Moment
from hub.runtime.unit import Unit
from hub.store.bulk import AnySelect
from hub.store.tables.records import alerts, case_alerts, cases

Dimension = Literal["institution", "vendor", "typology"]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class StatisticsQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    by: list[Dimension] = Field(default=list(get_args(Dimension)), description="Repeat it to group by several.")
    institution: Id | None = None
    since: Moment | None = Field(default=None, description="Alerts and cases first received at or after this time.")
    until: Moment | None = Field(default=None, description="Alerts and cases first received before this time.")

    def conditions(self, table: Table) -> list[ColumnElement[bool]]:
        return [
            table.c.institution == self.institution if self.institution else true(),
            table.c.created_at >= self.since if self.since else true(),
            table.c.created_at < self.until if self.until else true(),
        ]


class Figures(BaseModel):
    """One group. What it is not grouped by is null."""

    institution: str | None
    vendor: str | None = Field(description="The adapter that brought the alerts, or else their source.")
    typology: Typology | None = Field(description="The standing verdict's.")
    alerts: int
    undecided: int
    suspicious: int
    not_suspicious: int
    inconclusive: int
    median_seconds_to_verdict: int | None
    p90_seconds_to_verdict: int | None
    open_cases: int
    overdue_cases: int = Field(description="Awaiting a verdict for longer than the institution's `case_due_days`.")


_NOTHING = {name: 0 if field.annotation is int else None for name, field in Figures.model_fields.items()}


def statistics(unit: Unit, wanted: StatisticsQuery) -> list[Figures]:
    groups: dict[tuple[str, ...], dict[str, Any]] = {}
    for query in (_alert_figures(unit.config, wanted), _case_figures(unit, wanted)):
        for row in unit.db.execute(query).mappings():
            key = tuple(row[name] or "" for name in wanted.by)
            groups.setdefault(key, dict(_NOTHING)).update(row)
    return [Figures.model_validate(groups[key]) for key in sorted(groups)]


def _alert_figures(config: Config, wanted: StatisticsQuery) -> AnySelect:
    a = alerts.c
    seconds = extract("epoch", a.decided_at - a.created_at)
    took = case((seconds < 0, 0), else_=seconds)  # a vendor may have decided before the hub heard of the alert
    figures = select(
        func.count().label("alerts"),
        func.count().filter(a.outcome.is_(None)).label("undecided"),
        *(func.count().filter(a.outcome == outcome).label(outcome) for outcome in get_args(Outcome)),
        func.round(func.percentile_cont(0.5).within_group(took)).label("median_seconds_to_verdict"),
        func.round(func.percentile_cont(0.9).within_group(took)).label("p90_seconds_to_verdict"),
    ).where(a.routing != "shadow", *wanted.conditions(alerts))
    return _grouped(figures, wanted, a.institution, _vendor(config, a.source))


def _case_figures(unit: Unit, wanted: StatisticsQuery) -> AnySelect:
    """A case counts under the vendor of each of its alerts. One that was handed to a case manager counts only there."""
    c, handed_over = cases.c, cases.alias()
    due = {name: unit.now - timedelta(days=each.case_due_days) for name, each in unit.config.institutions.items()}
    count = func.count(c.id.distinct())
    figures = (
        select(
            count.label("open_cases"),
            count.filter(c.created_at < case(due, value=c.institution)).label("overdue_cases"),
        )
        .select_from(cases)
        .outerjoin(case_alerts, case_alerts.c.case_id == c.id)
        .outerjoin(alerts, alerts.c.id == case_alerts.c.alert_id)
        .where(c.state.in_(AWAITING_VERDICT), *wanted.conditions(cases))
        .where(~exists().where(handed_over.c.follows == c.id, c.connection.is_(None)))
    )
    return _grouped(figures, wanted, c.institution, _vendor(unit.config, func.coalesce(alerts.c.source, c.source)))


def _vendor(config: Config, source: ColumnElement[str]) -> ColumnElement[str]:
    """Each institution has its own name for its connection to one and the same vendor."""
    adapters = {name: connection.settings.adapter for name, connection in config.connections.items()}
    return case(adapters, value=source, else_=source) if adapters else source


def _grouped(
    figures: AnySelect, wanted: StatisticsQuery, institution: ColumnElement[str], vendor: ColumnElement[str]
) -> AnySelect:
    columns = {"institution": institution, "vendor": vendor, "typology": alerts.c.typology}
    chosen = [column.label(name) for name, column in columns.items() if name in wanted.by]
    return figures.add_columns(*chosen).group_by(*chosen)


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
