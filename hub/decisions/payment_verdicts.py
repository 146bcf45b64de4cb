"""A vendor's decision on a payment, as against one on an alert.

It decides the screening alerts on that payment which the vendor raised or was sent. Of an alert of another kind it
says nothing, since a payment can be let go and still be investigated. But it does lift the hold that such an alert
caused, provided that this vendor had the alert; and a block stops the payment whatever held it.
"""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import exists, func, or_, select

from hub.cases.clocks import CLOCK_SKEW
from hub.cases.verdicts import NewVerdict, record_verdicts
from hub.decisions.deciding import Reason
from hub.decisions.hits import meaning_of
from hub.decisions.rows import ScreeningRow, lock_for_records
from hub.decisions.verdicts import record_screening_verdict
from hub.domain.identity import derived_id
from hub.domain.jsontext import dump_json
from hub.records.links import linked_to
from hub.records.lookup import look_up
from hub.records.vendor_ids import round_in
from hub.runtime.unit import Origin, Unit
from hub.sdk import PaymentVerdict
from hub.store.statements import AnyRow
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import alerts, case_alerts, links
from hub.store.tables.screenings import screening_alerts, screenings


def apply_payment_verdict(
    unit: Unit, origin: Origin, report: PaymentVerdict, received_at: datetime
) -> tuple[bool, bool]:
    """Whether it told something new, and whether it must be kept for an alert that may still come."""
    payment_id = look_up(unit, origin.institution, origin.source, "transaction", [report.transaction])[0].id
    known = _known_alerts(unit, origin, report, payment_id)
    existed_by = None
    if meaning_of(report.verdict) != "block":
        screened_as = select(screenings.c.version, screenings.c.round).where(screenings.c.record_id == payment_id)
        version, round_ = unit.db.execute(screened_as).first() or (1, 1)
        at = min(report.verdict.decided_at or received_at, received_at)
        existed_by = received_at if report.alert_prefix else at if version > 1 else min(at + CLOCK_SKEW, received_at)
        known = [
            it for it in known if _is_meant(origin, report, it) and _began_at(origin, it, existed_by) <= existed_by
        ]
        if round_ > 1:
            # A case manager has all the payment's contents under one id. It cannot have judged what it did not have.
            known = [
                it for it in known if it.connection == origin.connection or (it.arrived_at and it.arrived_at <= at)
            ]
    decided = [alert for alert in known if report.alert_prefix or alert.kind == "transaction_screening"]
    given = [NewVerdict("alert", alert.id, alert.institution, report.verdict) for alert in decided]
    is_news = bool(record_verdicts(unit, origin, f"connection:{origin.connection}", given, received_at))
    if report.alert_prefix:
        return is_news, not decided
    d = deliveries.c
    query = select(d.kind, d.state, d.shadow).where(d.record_id == payment_id, d.connection == origin.connection)
    sent, live = unit.db.execute(query).all(), [alert for alert in known if alert.routing != "shadow"]
    is_on_trial = bool(sent) and all(row.shadow for row in sent) and not live
    screened = lock_for_records(unit, [payment_id])
    for screening in () if is_on_trial else screened:
        if existed_by and existed_by < screening.created_at and not live:
            continue
        is_news |= _act_on_hold(unit, origin, report, screening, [alert for alert in live if alert not in decided])
    checks = [row.state for row in sent if row.kind == "screening"]
    return is_news, not decided and ("pending" in checks or not (known or checks or screened))


def _known_alerts(unit: Unit, origin: Origin, report: PaymentVerdict, payment_id: str) -> Sequence[AnyRow]:
    a, name = alerts.c, origin.connection
    was_sent = exists().where(links.c.record_id == a.id, links.c.connection == name)
    in_its_case = exists().where(case_alerts.c.alert_id == a.id, case_alerts.c.connection == name)
    joined = select(func.min(case_alerts.c.joined_at)).filter_by(alert_id=a.id, connection=name)
    arrived_at = joined.scalar_subquery().label("arrived_at")
    checks = select(func.min(deliveries.c.created_at)).where(deliveries.c.record_id == payment_id)
    checks = checks.where(screening_alerts.c.delivery_id == deliveries.c.id, screening_alerts.c.alert_id == a.id)
    asked_at = checks.scalar_subquery().label("asked_at")
    query = select(
        a.id, a.institution, a.kind, a.routing, a.connection, a.data, a.created_at, arrived_at, asked_at
    ).where(
        a.id.in_(linked_to([payment_id])),
        a.source_id.startswith(report.alert_prefix, autoescape=True),
        or_(a.connection == name, was_sent, in_its_case),
    )
    return unit.db.execute(query.order_by(a.id)).all()


def _began_at(origin: Origin, alert: AnyRow, unknown: datetime) -> datetime:
    """Nobody can have judged it before. One that the vendor pushed may have been overtaken by its own decision."""
    began_at: datetime = alert.asked_at or (unknown if alert.connection == origin.connection else alert.created_at)
    return began_at


def _is_meant(origin: Origin, report: PaymentVerdict, alert: AnyRow) -> bool:
    """The vendor's own hit on another leg, or on another content of the payment, needs a decision of its own."""
    if alert.connection != origin.connection:
        return True
    is_this_leg = report.leg is None or alert.data.get("extra", {}).get("leg") in (None, report.leg)
    return is_this_leg and round_in(report.transaction) in map(round_in, alert.data.get("transactions", ()))


def _act_on_hold(
    unit: Unit, origin: Origin, report: PaymentVerdict, screening: ScreeningRow, undecided: Sequence[AnyRow]
) -> bool:
    own = [ask["name"] for ask in screening.asks if ask["service"].partition(".")[0] == origin.connection]
    own = own if round_in(report.transaction) == screening.round else []
    clears = [*(Reason("alert", alert.id) for alert in undecided), *(Reason("hit", name) for name in own)]
    is_plain = round_in(report.transaction) == 1 and report.leg in (None, report.transaction)
    about = () if is_plain else (report.leg or report.transaction,)
    verdict_id = derived_id(screening.id, origin.source, dump_json(report.verdict.model_dump()).decode(), *about)
    actor, said = f"connection:{origin.connection}", (verdict_id, report.verdict)
    return record_screening_verdict(unit, origin, actor, screening, said, clears) is not None
