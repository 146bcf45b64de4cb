"""Warning the counterparty's institution of a confirmed mule or scam, and taking the warning back.

A warning has a random id and a message of its own, so that nothing at the recipient leads to the sender's alert, case
or verdict. Only the sender's side knows which alerts it rests on.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import timedelta
from uuid import uuid4

from sqlalchemy import delete, func, select, update

from hub import findings
from hub.audit import trail
from hub.cases.verdict_history import verdicts_by_id
from hub.config import Route
from hub.config.connections import SHARED_SOURCE
from hub.delivery.feedback import with_typology
from hub.domain import Alert, Verdict, normalise_account_number
from hub.domain.identity import derived_id, record_id
from hub.intake import inbox
from hub.records.loading import load
from hub.records.resolver import Resolver
from hub.records.saving import document, prepare, save
from hub.routing.isolation import in_one_transaction
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.sdk import Finding, Stored
from hub.store.bulk import among, lock_names
from hub.store.database import EVERY_INSTITUTION
from hub.store.ids import new_id
from hub.store.statements import AnyRow
from hub.store.tables.central import verdicts_to_share, warning_grounds
from hub.store.tables.records import alerts
from hub.supervision.counterparties import SHARED_KINDS, Counterparty, counterparties, warning

_ACTOR = "hub"
_AT_A_TIME = 100
_AFTER_A_FAILURE = timedelta(minutes=1)
_RETRACTED = "Retracted: the institution that sent this warning no longer holds to it"
_grounds = warning_grounds.c


def share_verdicts(hub: Hub) -> None:
    """Each is judged by what stands now, so one that failed can be tried again after those behind it."""
    queue = verdicts_to_share.c
    while len(hub.config.institutions) > 1:
        due = defaultdict(list)
        with hub.unit(EVERY_INSTITUTION) as unit:
            waiting = select(queue.seq, queue.institution).where(queue.due_at <= func.now())
            for row in unit.db.execute(waiting.order_by(queue.seq).limit(_AT_A_TIME)):
                due[row.institution].append(row.seq)
        if not due:
            return
        for institution, some in due.items():
            if failed := in_one_transaction(hub, "share_verdicts", institution, some, _share, EVERY_INSTITUTION):
                with hub.unit(institution) as unit:
                    later = update(verdicts_to_share).where(queue.seq.in_(failed))
                    unit.db.execute(later.values(due_at=func.now() + _AFTER_A_FAILURE))


def _share(unit: Unit, places: Sequence[int]) -> None:
    lock_names(unit.db, ["sharing"])  # in order, so that a retraction never overtakes its warning
    taken = delete(verdicts_to_share).where(verdicts_to_share.c.seq.in_(places)).returning(verdicts_to_share)
    for row in sorted(unit.db.execute(taken), key=lambda row: row.seq):
        if row.routes or _are_grounds(unit, row.alert_ids):
            confirmed, verdict = _confirmed(unit, row)
            _withdraw(unit, set(row.alert_ids).difference(held.id for held in confirmed))
            if verdict:
                _warn(unit, row, confirmed, verdict)
            unit.flush()


def _are_grounds(unit: Unit, alert_ids: Collection[str]) -> bool:
    return (
        unit.db.execute(select(_grounds.alert_id).where(among(_grounds.alert_id, alert_ids)).limit(1)).first()
        is not None
    )


def _confirmed(unit: Unit, row: AnyRow) -> tuple[list[Stored[Alert]], Verdict | None]:
    """The alerts that stand as a mule or scam now, and the verdict if this is the one that made them so.

    A warning is never among them, or two institutions that agree would warn each other for ever.
    """
    a = alerts.c
    own = select(a.id, a.verdict_id).where(among(a.id, row.alert_ids), a.source != SHARED_SOURCE, a.routing != "shadow")
    standing_ids = {alert.id: alert.verdict_id for alert in unit.db.execute(own) if alert.verdict_id}
    known = verdicts_by_id(unit, {row.verdict_id, *standing_ids.values()} - {None})
    given, confirmed, cause = known.get(row.verdict_id), [], None
    for held in load(unit, Alert, list(standing_ids)).values():
        standing = known[standing_ids[held.id]]
        still_stands = given is not None and standing.verdict.says_the_same_as(given.verdict)
        verdict = with_typology(unit.config, held.source, held.record, given if given and still_stands else standing)
        if verdict.outcome == "suspicious" and verdict.typology in SHARED_KINDS:
            confirmed.append(held)
            cause = verdict if still_stands else cause
    return confirmed, cause


def _warn(unit: Unit, row: AnyRow, confirmed: Sequence[Stored[Alert]], verdict: Verdict) -> None:
    routes = unit.config.routes.get((row.institution, "verdict.recorded"), ())
    matched = [route for route in routes if route.name in row.routes]
    if not matched:
        return
    resolver = Resolver(unit, row.institution, confirmed)
    for other in counterparties(confirmed, resolver, unit.config.owners):
        if route := next((route for route in matched if _may_warn(route, other.institution)), None):
            _warn_once(unit, route, other, verdict)


def _may_warn(route: Route, recipient: str) -> bool:
    return route.share is not None and (route.share.institutions is None or recipient in route.share.institutions)


def _warn_once(unit: Unit, route: Route, other: Counterparty, verdict: Verdict) -> None:
    """A warning that stands on this account is enough, unless there are payments that it does not cover."""
    account = derived_id(route.institution, other.institution, normalise_account_number(other.account_number))
    standing = unit.db.execute(select(warning_grounds).where(_grounds.account == account)).all()
    covering = next((each for each in standing if other.payments.keys() <= set(each.payments)), None)
    warning_id = covering.warning_id if covering else _send(unit, route, other, verdict)
    payments = covering.payments if covering else sorted(other.payments)
    whose = {"institution": route.institution, "recipient": other.institution, "account": account}
    for alert_id in sorted(other.alert_ids - {each.alert_id for each in standing if each.warning_id == warning_id}):
        unit.add(warning_grounds, {"alert_id": alert_id, "warning_id": warning_id, **whose, "payments": payments})


def _send(unit: Unit, route: Route, other: Counterparty, verdict: Verdict) -> str:
    assert route.share
    alert = warning(str(uuid4()), route.institution, other, verdict, route.share, unit.now)
    details = {
        "to": other.institution,
        "warning": alert.source_id,
        "route": route.name,
        "fields": sorted(route.share.fields),
    }
    for alert_id in sorted(other.alert_ids):
        trail.record(unit, route.institution, _ACTOR, "warning.sent", alert_id, details)
    _hand_over(unit, other.institution, alert, "warning.received")
    return alert.source_id


def _withdraw(unit: Unit, alert_ids: Collection[str]) -> None:
    gone = unit.db.execute(
        delete(warning_grounds).where(among(_grounds.alert_id, alert_ids)).returning(warning_grounds)
    )
    warnings = {ground.warning_id: ground for ground in gone}
    upheld = set(unit.db.execute(select(_grounds.warning_id).where(among(_grounds.warning_id, warnings))).scalars())
    for warning_id in sorted(warnings.keys() - upheld):
        _retract(unit, warnings[warning_id])


def _retract(unit: Unit, ground: AnyRow) -> None:
    """The recipient may have acted on the warning, so a finding asks it to look. Its own verdict is left to it."""
    hub_id = record_id(ground.recipient, SHARED_SOURCE, "alert", ground.warning_id)
    alert = load(unit, Alert, [hub_id])[hub_id].record
    change = {"title": _RETRACTED, "extra": {**alert.extra, "retracted_at": unit.now.isoformat()}}
    _hand_over(unit, ground.recipient, alert.model_copy(update=change), "warning.retracted")
    summary = "Another institution has retracted a warning. Review anything that was done because of it."
    finding = Finding(kind="warning_retracted", key=hub_id, summary=summary, record_ids=(hub_id,))
    findings.report(unit, ground.recipient, None, finding)
    details = {"to": ground.recipient, "warning": ground.warning_id}
    trail.record(unit, ground.institution, _ACTOR, "warning.retracted", ground.alert_id, details)


def _hand_over(unit: Unit, recipient: str, alert: Alert, action: str) -> None:
    origin = Origin(recipient, SHARED_SOURCE, message_id=new_id())
    item = prepare(alert, origin)
    inbox.keep(unit, origin, "warnings", document(alert))
    save(unit, origin, [item])
    trail.record(unit, recipient, _ACTOR, action, item.id)
