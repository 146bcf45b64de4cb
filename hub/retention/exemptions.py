"""Which messages and deliveries must outlive their period.

Each function gives the ids of both. They are worked out from the few records that are open or held, so that the
tables which grow by millions need no index for it.
"""

from sqlalchemy import select, text, union

from hub.cases import membership
from hub.domain import Actor
from hub.domain.identity import RECORD_CLASSES
from hub.records.dossiers import named_by
from hub.records.holdings import Named, accounts_ever_held_by
from hub.records.links import linked_to
from hub.records.loading import load
from hub.records.resolver import NAMING, Resolver
from hub.runtime.unit import Unit
from hub.store.bulk import among, id_list
from hub.store.statements import AnyRow
from hub.store.tables.records import SUBJECT_COLUMNS, cases, transactions
from hub.store.tables.security import legal_holds

_AT_A_TIME = 500

_HELD_RECORDS = text("""
    SELECT record_id FROM screenings WHERE institution = :institution AND decision = 'hold'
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
_RAISED = text("""
    SELECT alert_id FROM unnest(CAST(:ids AS uuid[])) AS screened(record_id)
    JOIN deliveries d USING (record_id) JOIN screening_alerts raised ON raised.delivery_id = d.id
""")
_TRACES = text("""
    WITH records AS (SELECT unnest(CAST(:ids AS uuid[])) AS record_id), kept AS (
        SELECT record_id FROM records UNION SELECT s.id FROM records JOIN screenings s USING (record_id)
    )
    SELECT unnest(ARRAY[id, batch_id, message_id]) FROM kept JOIN deliveries USING (record_id)
    UNION SELECT message_id FROM kept JOIN events USING (record_id)
    UNION SELECT message_id FROM kept JOIN verdicts USING (record_id)
    UNION SELECT message_id FROM kept JOIN screenings USING (record_id)
    UNION SELECT CAST(original ->> 0 AS uuid) FROM kept JOIN transactions t ON t.id = kept.record_id
""")


def in_use(unit: Unit, institution: str) -> set[str]:
    """For open cases, held payments, and whatever is unfinished or in quarantine."""
    whose = {"institution": institution}
    held = set(unit.db.scalars(_HELD_RECORDS, whose))
    payments = select(transactions.c.id).where(among(transactions.c.id, held))
    held.update(unit.db.scalars(linked_to(unit.db.scalars(payments))))
    undecided = _with_cases(unit, held).union(unit.db.scalars(select(cases.c.id).filter_by(**whose, status="open")))
    return {*unit.db.scalars(_MESSAGES_IN_USE, whose), *_traces_around(unit, institution, undecided)}


def standing_holds(unit: Unit, institution: str) -> set[AnyRow]:
    h = legal_holds.c
    standing = select(h.record_type, h.record_id).where(h.institution == institution, h.lifted_at.is_(None))
    return set(unit.db.execute(standing))


def under_hold(unit: Unit, institution: str) -> set[str]:
    """A hold on a customer takes in their accounts, and any hold the alerts and cases that name what it covers.

    So do those that once did: closing or renumbering an account must not end a hold on its evidence.
    """
    holds = standing_holds(unit, institution)
    held = {hold.record_id for hold in holds}
    if actors := load(unit, Actor, [hold.record_id for hold in holds if hold.record_type == "actor"]):
        named = Named("actor", frozenset(actors), frozenset(each.record.source_id for each in actors.values()))
        held.update(account.id for account in accounts_ever_held_by(unit, institution, named))
    held.update(unit.db.scalars(linked_to(held, (*NAMING, "former"))))
    held.update(
        unit.db.scalars(union(*(select(cases.c.id).where(among(cases.c[name], held)) for name in SUBJECT_COLUMNS)))
    )
    held.update(each.case_id for each in membership.departures_of(unit, "alert_id", held))
    return _traces_around(unit, institution, _with_cases(unit, held))


def _with_cases(unit: Unit, ids: set[str]) -> set[str]:
    """These records, the alerts that checks raised on them, and the cases of all those alerts."""
    ids = ids.union(unit.db.scalars(_RAISED, {"ids": id_list(ids)}))
    return ids.union(each.case_id for some in membership.of_alerts(unit, ids).values() for each in some)


def _traces_around(unit: Unit, institution: str, ids: set[str]) -> set[str]:
    """Of these records, a case's alerts, and the payments, accounts and actors that any of them names."""
    members = [each.alert_id for some in membership.of_cases(unit, ids).values() for each in some]
    former = [each.alert_id for each in membership.departures_of(unit, "case_id", ids)]
    records, traces = list(ids.union(members, former)), set[str]()
    for start in range(0, len(records), _AT_A_TIME):
        some = records[start : start + _AT_A_TIME]
        loaded = [held for kind in RECORD_CLASSES.values() for held in load(unit, kind, some).values()]
        named = named_by(Resolver(unit, institution, loaded), loaded)
        traces.update(unit.db.scalars(_TRACES, {"ids": id_list({*some, *(held.id for held in named)})}))
    return traces
