"""All that follows from a transaction's changes, worked out before it commits."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from hub import findings
from hub.cases import corrections, membership, networks
from hub.cases.gathering import Gathering, Referral
from hub.config import Target
from hub.decisions.review import records_behind, review_records
from hub.decisions.rounds import follow_changes
from hub.domain import Alert
from hub.records import links
from hub.routing.router import mark_routing, route
from hub.runtime.unit import Change, Displaced, Unit


def work_out(unit: Unit) -> None:
    """Each step can cause more for the others: opening a case or raising a finding is a change too."""
    while unit.has_consequences:
        update_links(unit)
        while unit.doubts:
            institution, finding = unit.doubts.pop()
            findings.report(unit, institution, None, finding)
        changes, unit.changes = unit.changes, []
        _review_screenings(unit, changes)
        route(unit, changes)
        displaced, unit.displaced = unit.displaced, []
        _place_again(unit, displaced, {change.record_id for change in changes if change.type == "alert.updated"})


def update_links(unit: Unit) -> None:
    """Also for work that must find, by whom they name, alerts that this very transaction has written."""
    for relinked in links.refresh(unit):
        corrections.follow(unit, relinked)
        kinds = {it.stored.id: it.stored.record.kind for it in relinked if isinstance(it.stored.record, Alert)}
        networks.review(unit, [alert_id for alert_id in kinds if kinds[alert_id] == "mule_network"])
        unit.redecided.update(each.stored.id for each in relinked if each.links != each.before)
        unit.to_review.update(
            target for each in relinked for target in each.before if each.links.get(target) != each.before[target]
        )


def _review_screenings(unit: Unit, changes: Sequence[Change]) -> None:
    """Before the routes, since an alert that holds a payment gets a case of its own."""
    follow_changes(unit, changes)
    alert_ids, unit.redecided = unit.redecided, set()
    for change in changes if unit.config.policies else ():
        if isinstance(alert := change.record, Alert) and (
            alert.transactions or alert.matches or alert.kind == "customer_screening"
        ):
            alert_ids.add(change.record_id)
    record_ids, unit.to_review = unit.to_review, set()
    review_records(unit, record_ids | records_behind(unit, alert_ids))


def _place_again(unit: Unit, displaced: Sequence[Displaced], updated: Collection[str]) -> None:
    """A corrected alert has just been through the routes, which may have chosen another case manager for it."""
    members = membership.of_alerts(unit, [each.alert_id for each in displaced if each.alert_id in updated])
    referrals: defaultdict[tuple[str, str], list[Referral]] = defaultdict(list)
    for each in displaced:
        if not any(member.connection for member in members[each.alert_id]):
            referral = Referral(each.alert_id, gather_seconds=each.gather_seconds, may_extend=each.may_extend)
            referrals[each.institution, each.connection].append(referral)
    for (institution, name), some in sorted(referrals.items()):
        connection = unit.config.connections.get(name)
        if connection and (sink := connection.offers.case_sink):
            Gathering(unit, institution, Target(connection, sink)).place(some)
        else:
            mark_routing(unit, {each.record_id: "unrouted" for each in some})
