"""Which messages and deliveries must outlive their period.

Each function gives the ids of both. They are worked out from the few records that are open or held, so that the
tables which grow by millions need no index for it.
"""

from collections.abc import Collection, Iterator

from sqlalchemy import select, text

from hub.domain import Account
from hub.domain.identity import RECORD_CLASSES
from hub.records.dossiers import load_dossier
from hub.records.keys import number_key
from hub.records.loading import ids_naming, load
from hub.runtime.unit import Unit
from hub.store.bulk import among, id_list
from hub.store.tables.records import case_alerts
from hub.store.tables.security import legal_holds

_AT_A_TIME = 500

_UNDECIDED_RECORDS = text("""
    SELECT id FROM cases WHERE institution = :institution AND status = 'open'
    UNION SELECT record_id FROM screenings WHERE institution = :institution AND decision = 'hold'
    UNION SELECT record_id FROM screenings WHERE institution = :institution AND decision IS NULL
""")
_MESSAGES_IN_USE = text("""
    WITH waiting AS (
        SELECT id, institution, record_id, message_id FROM deliveries WHERE state = 'pending'
        UNION ALL SELECT id, institution, record_id, message_id FROM deliveries WHERE state = 'gathering'
        UNION ALL SELECT id, institution, record_id, message_id FROM deliveries WHERE state IN ('dead', 'uncertain')
    ), unfinished AS (
        SELECT record_id, message_id FROM waiting WHERE institution = :institution
        UNION SELECT d.record_id, d.message_id FROM waiting w JOIN deliveries d ON d.batch_id = w.id
            WHERE d.institution = :institution
    )
    SELECT message_id FROM unfinished
    UNION SELECT CAST(t.original ->> 0 AS uuid) FROM unfinished u JOIN transactions t ON t.id = u.record_id
    UNION SELECT message_id FROM quarantine WHERE institution = :institution AND state = 'open'
    UNION SELECT message_id FROM parked WHERE institution = :institution
    UNION SELECT message_id FROM unassigned WHERE institution = :institution
    UNION SELECT message_id FROM imports WHERE institution = :institution AND finished_at IS NULL
""")
_TRACES = text("""
    WITH kept AS (SELECT unnest(CAST(:ids AS uuid[])) AS record_id)
    SELECT unnest(ARRAY[id, batch_id, message_id]) FROM kept JOIN deliveries USING (record_id)
    UNION SELECT message_id FROM kept JOIN events USING (record_id)
    UNION SELECT message_id FROM kept JOIN verdicts USING (record_id)
    UNION SELECT message_id FROM kept JOIN screenings USING (record_id)
    UNION SELECT CAST(original ->> 0 AS uuid) FROM kept JOIN transactions t ON t.id = kept.record_id
""")


def in_use(unit: Unit, institution: str) -> set[str]:
    """For open cases, held payments, and whatever is unfinished or in quarantine."""
    whose = {"institution": institution}
    undecided = set(unit.db.scalars(_UNDECIDED_RECORDS, whose))
    return {*unit.db.scalars(_MESSAGES_IN_USE, whose), *_traces_around(unit, institution, undecided)}


def under_hold(unit: Unit, institution: str) -> set[str]:
    """A hold on a customer, account or payment takes in the alerts and cases that name it."""
    active = (legal_holds.c.institution == institution) & legal_holds.c.lifted_at.is_(None)
    held = set(unit.db.scalars(select(legal_holds.c.record_id).where(active)))
    keys = list(_keys_of(unit, held))
    for record_type in ("alert", "case"):
        held.update(unit.db.scalars(ids_naming(institution, record_type, keys)))
    held.update(unit.db.scalars(select(case_alerts.c.case_id).where(among(case_alerts.c.alert_id, held))))
    return _traces_around(unit, institution, held)


def _keys_of(unit: Unit, ids: Collection[str]) -> Iterator[str]:
    """What other records call these; see `hub.records.keys`."""
    for record_type in ("actor", "account", "transaction"):
        for held in load(unit, RECORD_CLASSES[record_type], ids).values():
            yield f"{record_type}:{held.record.source_id}"
            if isinstance(held.record, Account):
                yield from map(number_key, held.record.numbers)


def _traces_around(unit: Unit, institution: str, ids: set[str]) -> set[str]:
    """Of these records, a case's alerts, and the payments, accounts and actors that any of them names."""
    members = unit.db.scalars(select(case_alerts.c.alert_id).where(among(case_alerts.c.case_id, ids)))
    records, traces = list(ids.union(members)), set[str]()
    for start in range(0, len(records), _AT_A_TIME):
        some = records[start : start + _AT_A_TIME]
        loaded = [held for kind in RECORD_CLASSES.values() for held in load(unit, kind, some).values()]
        dossier, _ = load_dossier(unit, institution, loaded)
        named = (*dossier.actors.values(), *dossier.accounts.values(), *dossier.transactions.values())
        traces.update(unit.db.scalars(_TRACES, {"ids": id_list({*some, *(held.id for held in named)})}))
    return traces
