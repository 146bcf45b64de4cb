"""Indexes that only operators' lists and counts need. Without one, a filter that few records meet reads them all."""

from sqlalchemy import Index, text

from hub.store.tables.records import RECORD_TABLES, alerts, cases

# Queries repeat these word for word, so that the planner can see which partial index holds them.
AWAITS_VERDICT = "state IN ('opening', 'open', 'reopened')"
UNROUTED = "routing IN ('unrouted', 'fault')"

for _table in RECORD_TABLES.values():
    Index(f"{_table.name}_by_time", _table.c.institution, _table.c.created_at, _table.c.seq)

Index("alerts_by_source", alerts.c.institution, alerts.c.source, alerts.c.seq)
Index("alerts_by_kind", alerts.c.institution, alerts.c.kind, alerts.c.seq)
Index("alerts_by_score", alerts.c.institution, alerts.c.score)
Index("alerts_undecided", alerts.c.institution, alerts.c.seq, postgresql_where=text("outcome IS NULL"))
Index("alerts_unrouted", alerts.c.institution, alerts.c.seq, postgresql_where=text(UNROUTED))
Index("cases_by_status", cases.c.institution, cases.c.status, cases.c.seq)
Index("cases_awaiting_verdict", cases.c.institution, cases.c.created_at, postgresql_where=text(AWAITS_VERDICT))
