"""What becomes of cases when more is learnt of whom their alerts are about.

A case takes on a subject that it lacked. An alert that turns out to be about someone else leaves, loses the case's
verdict, and gets a case for the right customer. No case manager has a call to take an alert back, so that is a finding.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from hub import findings, outbox
from hub.cases import candidates, membership
from hub.cases.holding import payments_held
from hub.cases.standing import resolve_alert_verdicts
from hub.cases.states import AWAITING_VERDICT, LockedCase, LockedCases
from hub.cases.subjects import AlertSubject, CaseSubject
from hub.domain import Alert, Subject
from hub.domain.identity import HUB_SOURCE
from hub.records.links import Relinked
from hub.records.resolver import NAMING
from hub.runtime.unit import Displaced, Unit
from hub.sdk import Finding
from hub.store.statements import AnyRow


@dataclass(frozen=True)
class _Reading:
    """Whom an alert is about now, beside whom it was about."""

    subject: AlertSubject
    named: Collection[str]
    before: Collection[str]
    outdated: Collection[str]
    is_about_others: bool
    """Whether a case that was opened for it with no subject may have been filed under someone else."""
    alert: Alert

    @classmethod
    def of(cls, alert: Alert, relinked: Relinked, held_payment: str | None) -> "_Reading":
        found, links = relinked.resolution, relinked.links
        before = {hub_id for hub_id, role in relinked.before.items() if role == "subject"}
        about = {hub_id for hub_id, role in links.items() if role == "subject"}
        meant = about.union(*(ref.aliases for who in found.concerned for ref in (who.account, *who.customers) if ref))
        if who := found.subject:  # a case manager needs a customer, and is given any that the alert names
            earlier = {hub_id for hub_id, role in relinked.before.items() if role in NAMING}
            shown = before | (earlier - links.keys()) | earlier.intersection(it.key for it in found.named)
            own = {alias for ref in (who.actor, who.account) if ref for alias in ref.aliases}
            is_about_others = bool(shown - own - {who.number_id})
        else:
            is_about_others = bool(before - meant and about - before)
        named = {hub_id for hub_id, role in links.items() if role in NAMING}
        return cls(AlertSubject.of(alert, found, held_payment), named, before, before - meant, is_about_others, alert)

    def is_renamed_from(self, shown: Subject | None) -> bool:
        """Names never match, but they are all that tells whom a case with no other subject was opened for."""
        who = self.subject.who
        now = [each.name for each in (who.mention.who, who.as_subject()) if each.name] if who else []
        return bool(now and shown and shown.name and _words(shown.name) not in map(_words, now))


def _words(name: str) -> list[str]:
    return sorted(name.casefold().split())


def follow(unit: Unit, relinked: Sequence[Relinked]) -> None:
    holds = payments_held(unit, [each.stored.id for each in relinked])
    readings = {
        each.stored.id: _Reading.of(each.stored.record, each, holds.get(each.stored.id))
        for each in relinked
        if isinstance(each.stored.record, Alert)
    }
    chosen = {each.stored.id: each.resolution.subject for each in relinked if each.stored.id not in readings}
    members = membership.of_alerts(unit, readings)
    locked = LockedCases(unit, {*chosen, *(each.case_id for some in members.values() for each in some)})
    if not locked:
        return
    for case_id, who in chosen.items():
        locked[case_id].subject = CaseSubject.being(who)
    sizes = {case_id: len(some) for case_id, some in membership.of_cases(unit, locked).items()}
    leaving, vindicated, taught = [], [], []
    for alert_id, reading in readings.items():
        for member in members[alert_id]:
            case = locked[member.case_id]
            if member.misplaced and not reading.outdated and not reading.subject.may_stay_in(case.subject):
                continue  # as the upgrade found it, and a person has been asked
            actor = case.subject.actor
            if not _settle_in(case, reading, is_alone=sizes[member.case_id] == 1):
                leaving.append(member)
                continue
            vindicated += [member] if member.misplaced else []
            if case.state == "opening" and case.subject.actor != actor and not case.is_chosen:
                taught.append((case, reading.subject))
    locked.write(HUB_SOURCE)
    membership.mark_misplaced(unit, vindicated, misplaced=False)
    move_out(unit, leaving, "corrected")
    _gather_again(unit, taught)


def _settle_in(case: LockedCase, reading: _Reading, *, is_alone: bool) -> bool:
    """Returns whether the alert stays. If so, the case has learnt what there is to learn."""
    subject, who = reading.subject, reading.subject.who
    if subject.kind != case.record.kind:
        return False
    if who and who.actor is None and who.account and who.account.id in reading.before and case.subject.actor:
        return True  # its account has merely lost its holders
    is_corrected = case.subject.key in reading.outdated
    if case.is_chosen:
        return not is_corrected
    if is_corrected and who and not (who.actor or who.account) and case.subject.number == who.number_id:
        case.subject = replace(case.subject, number=None)  # the account no longer has that number
    if subject.is_per_payment:
        is_same = subject.may_stay_in(case.subject) or (is_alone and case.subject.payment is None)
        stays = is_same and not (is_corrected and case.subject.actor)
    else:
        # Only with a joint owner whom it was known to be about: it may have joined before the owners were known.
        is_with_owner = subject.may_stay_in(case.subject) and case.subject.actor in reading.before
        is_anothers = reading.is_about_others or reading.is_renamed_from(case.record.subject)
        is_free = is_alone and case.subject.key is None and not is_anothers
        stays = subject.may_join(case.subject) or is_with_owner or is_free
    if not stays:
        # A network still names this customer, though now others too. Alone it may stay, if no more join.
        is_doubtful = is_alone and subject.for_case.key is None and reading.alert.kind == "mule_network"
        case.exclusive |= is_doubtful and case.subject.key in reading.named
        return is_doubtful and case.subject.key in reading.named
    learnt, shown = subject.teach(case.subject, case.record.subject, reading.outdated)
    has_name = case.record.subject is not None and case.record.subject.name is not None
    if learnt != case.subject or case.state in AWAITING_VERDICT or not has_name:  # a closed case keeps the name it had
        case.subject, case.record = learnt, case.record.model_copy(update={"subject": shown})
    case.exclusive = False
    return True


def move_out(unit: Unit, members: Sequence[AnyRow], reason: membership.Reason, *, may_extend: bool = True) -> None:
    """Each alert that was routed to its case gets another at that case manager, before the commit."""
    if not members:
        return
    case_ids = {each.case_id for each in members}
    untried = {row.id: row for row in outbox.lock_untried_cases(unit, case_ids)}
    membership.remove(unit, members, reason)
    for each in members:
        if each.connection:
            wait = (untried[each.delivery_id].due_at - unit.now).total_seconds() if each.delivery_id in untried else 0
            unit.displaced.append(Displaced(each.institution, each.connection, each.alert_id, may_extend, max(0, wait)))
    carrying = {each.delivery_id for some in membership.of_cases(unit, case_ids).values() for each in some}
    emptied = {each.delivery_id for each in members if each.delivery_id} - carrying
    idle = emptied & untried.keys()
    outbox.retry_dead(unit, emptied - idle)  # or it would hold back the alerts behind it
    outbox.withdraw(unit, idle, "its alerts have gone to another case")
    abandon_if_empty(unit, {untried[delivery_id].record_id for delivery_id in idle})
    if changed := [each.alert_id for each in members if each.confirmed or reason == "corrected"]:
        resolve_alert_verdicts(unit, changed)
    if reason == "corrected":
        for each in members:
            if each.delivery_id not in untried:
                _report_departure(unit, each)


def abandon_if_empty(unit: Unit, case_ids: Collection[str]) -> None:
    locked = LockedCases(unit, case_ids)
    members = membership.of_cases(unit, locked)
    abandon(unit, locked, [case_id for case_id in locked if not members[case_id]])


def abandon(unit: Unit, locked: LockedCases, case_ids: Collection[str]) -> None:
    """Only a case that no case manager has, and that is not on its way to one."""
    on_their_way = outbox.cases_on_their_way(unit, case_ids)
    for case in (locked[each] for each in case_ids if each not in on_their_way):
        if case.state == "opening":
            case.on("given_up", unit.now)
    locked.write(HUB_SOURCE)


def _gather_again(unit: Unit, taught: Sequence[tuple[LockedCase, AlertSubject]]) -> None:
    """A case that learns its customer before it has left gives way to an earlier one about that customer."""
    untried = {row.id for row in outbox.lock_untried_cases(unit, [case.row.id for case, _ in taught])}
    members = membership.of_cases(unit, [case.row.id for case, _ in taught] if untried else ())
    by_connection = defaultdict(list)
    for case, subject in taught:
        if members[case.row.id] and all(each.delivery_id in untried for each in members[case.row.id]):
            by_connection[case.row.connection].append((case, subject))
    moving: list[AnyRow] = []
    for name, some in sorted(by_connection.items()):
        connection = unit.config.connections.get(name)
        sink = connection.offers.case_sink if connection else None
        takers = AWAITING_VERDICT if sink and sink.extend else ("opening",)
        earliest: dict[tuple[str, str], AnyRow] = {}
        for row in candidates.find(unit, name, (subject for _, subject in some)):
            if row.state in takers and not row.exclusive and row.subject_payment is None:
                earliest.setdefault((row.kind, row.subject_actor), row)
        for case, subject in some:
            first = earliest.get((subject.kind, case.subject.actor or ""))
            if sink and first and first.id != case.row.id and not subject.is_per_payment:
                moving += members[case.row.id]
    move_out(unit, moving, "gathered")


def note_returns(unit: Unit, joined: Collection[tuple[str, str]]) -> None:
    """Each is a case and an alert. Nobody must take an alert out of a case that it has come back to."""
    if returns := [
        findings.finding_id(left.institution, left.connection, "alert_left_case", _departure_key(left))
        for left in membership.departures_of(unit, "alert_id", {alert_id for _, alert_id in joined})
        if (left.case_id, left.alert_id) in joined
    ]:
        findings.resolve(unit, returns, withdrawn=True)


def _departure_key(member: AnyRow) -> str:
    return f"{member.case_id}/{member.alert_id}/{member.delivery_id}"


def _report_departure(unit: Unit, member: AnyRow) -> None:
    summary = "An alert turned out not to be about the subject of its case. It has left the case, and its verdict."
    if member.connection:
        summary += f" {member.connection} cannot be told, and may still show it there: take it out by hand."
    key, concerned = _departure_key(member), (member.alert_id, member.case_id)
    finding = Finding(kind="alert_left_case", key=key, summary=summary, record_ids=concerned)
    findings.report(unit, member.institution, member.connection, finding)
