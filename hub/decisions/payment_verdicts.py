"""A vendor's decision on a payment, as against one on an alert.

It decides the screening alerts on that payment which the vendor raised or was sent. Of an alert of another kind it
says nothing, since a payment can be let go and still be investigated. But it does lift the hold that such an alert
caused, provided that this vendor had the alert; and a block stops the payment whatever held it.
"""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import exists, or_, select

from hub.cases.verdicts import record_verdict
from hub.decisions.deciding import Reason
from hub.decisions.review import lock
from hub.decisions.verdicts import record_screening_verdict
from hub.domain.identity import CORE_SOURCE, derived_id, record_id
from hub.domain.jsontext import dump_json
from hub.records.loading import ids_naming
from hub.runtime.unit import Origin, Unit
from hub.sdk import PaymentVerdict
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import alerts, case_alerts, links
from hub.store.tables.screenings import screenings


def apply_payment_verdict(unit: Unit, origin: Origin, report: PaymentVerdict) -> tuple[bool, bool]:
    """Whether it told something new, and whether it must be kept for an alert that may still come."""
    known, actor, is_news = _known_alerts(unit, origin, report), f"connection:{origin.connection}", False
    decided = [alert for alert in known if report.alert_prefix or alert.kind == "transaction_screening"]
    for alert in decided:
        owner = replace(origin, institution=alert.institution)
        is_news |= record_verdict(unit, owner, actor, "alert", alert.id, report.verdict) is not None
    if report.alert_prefix:
        return is_news, not decided
    payment_id = record_id(origin.institution, CORE_SOURCE, "transaction", report.transaction)
    d = deliveries.c
    query = select(d.kind, d.state, d.shadow).where(d.record_id == payment_id, d.connection == origin.connection)
    sent, live = unit.db.execute(query).all(), [alert for alert in known if alert.routing != "shadow"]
    is_on_trial = bool(sent) and all(row.shadow for row in sent) and not live
    screening_id = unit.db.scalar(select(screenings.c.id).where(screenings.c.record_id == payment_id))
    if not is_on_trial and (screening := screening_id and lock(unit, screening_id)):
        is_news |= _act_on_hold(unit, origin, report, screening, [alert for alert in live if alert not in decided])
    checks = [row.state for row in sent if row.kind == "screening"]
    return is_news, not decided and ("pending" in checks or not (known or checks or screening_id))


def _known_alerts(unit: Unit, origin: Origin, report: PaymentVerdict) -> Sequence[AnyRow]:
    a, name = alerts.c, origin.connection
    was_sent = exists().where(links.c.record_id == a.id, links.c.connection == name)
    in_its_case = exists().where(case_alerts.c.alert_id == a.id, case_alerts.c.connection == name)
    query = select(a.id, a.institution, a.kind, a.routing).where(
        a.id.in_(ids_naming(origin.institution, "alert", [f"transaction:{report.transaction}"])),
        a.source_id.startswith(report.alert_prefix, autoescape=True),
        or_(a.connection == name, was_sent, in_its_case),
    )
    return unit.db.execute(query.order_by(a.id)).all()


def _act_on_hold(
    unit: Unit, origin: Origin, report: PaymentVerdict, screening: AnyRow, undecided: Sequence[AnyRow]
) -> bool:
    own = [ask["name"] for ask in screening.asks if ask["service"].partition(".")[0] == origin.connection]
    clears = [*(Reason("alert", alert.id) for alert in undecided), *(Reason("hit", name) for name in own)]
    verdict_id = derived_id(screening.id, origin.source, dump_json(report.verdict.model_dump()).decode())
    actor, said = f"connection:{origin.connection}", (verdict_id, report.verdict)
    return record_screening_verdict(unit, origin, actor, screening, said, clears) is not None
