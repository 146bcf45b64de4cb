"""Cases that were stored before cases knew the hub ids of their subjects.

Such a case may hold another customer's alert. If its case manager has that alert, both stay as they are, with a
finding. The alert leaves when it is rerouted or the case gets a new verdict, which it does not take.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from hub import findings, outbox
from hub.cases import corrections, membership
from hub.cases.standing import resolve_alert_verdicts, resolve_case_verdicts
from hub.cases.states import LockedCase, LockedCases
from hub.cases.subjects import AlertSubject, CaseSubject
from hub.domain import Alert
from hub.domain.identity import HUB_SOURCE
from hub.records import links
from hub.records.loading import load
from hub.records.resolver import Resolver
from hub.runtime.unit import Unit
from hub.sdk import Finding, Stored
from hub.store.statements import AnyRow

_SUMMARY = (
    "A case from before the upgrade holds alerts about another customer. Check its verdict for each of them, and"
    " reroute them to give them cases of their own."
)


def check_cases(unit: Unit, institution: str, case_ids: Collection[str]) -> None:
    locked, members = LockedCases(unit, case_ids), membership.of_cases(unit, case_ids)
    alerts = load(unit, Alert, {each.alert_id for some in members.values() for each in some})
    resolver = Resolver(unit, institution, list(alerts.values()))
    gathered = {case_id: case for case_id, case in locked.items() if not case.is_chosen}
    for some in members.values():
        some.sort(key=lambda each: (each.delivery_id or "", alerts[each.alert_id].received_at, each.alert_id))
    _pin_subjects(
        unit,
        resolver,
        gathered,
        {case_id: [alerts[each.alert_id] for each in members[case_id]] for case_id in gathered},
    )
    strangers: list[AnyRow] = []
    for case_id, case in gathered.items():
        own = [
            each
            for each in members[case_id]
            if not _belongs(case, resolver, alerts[each.alert_id], len(members[case_id]))
        ]
        if own:
            concerned = (case_id, *(each.alert_id for each in own))
            finding = Finding(kind="case_mixes_customers", key=case_id, summary=_SUMMARY, record_ids=concerned)
            findings.report(unit, institution, case.row.connection, finding)
            strangers += own
    locked.write(HUB_SOURCE)
    corrections.follow(unit, links.relink(unit, institution, locked.keys() - gathered.keys()))
    untried = {row.id for row in outbox.lock_untried_cases(unit, {each.case_id for each in strangers})}
    membership.mark_misplaced(unit, [each for each in strangers if each.delivery_id not in untried])
    corrections.move_out(unit, [each for each in strangers if each.delivery_id in untried], "corrected")
    decided = [case_id for case_id, case in locked.items() if case.row.verdict_id]
    ranked = {each.alert_id for case_id in decided for each in members[case_id]} - {each.alert_id for each in strangers}
    resolve_alert_verdicts(unit, ranked, resolve_case_verdicts(unit, decided))


def _pin_subjects(
    unit: Unit, resolver: Resolver, cases: Mapping[str, LockedCase], alerts: Mapping[str, Sequence[Stored[Alert]]]
) -> None:
    """A case is about whom it says, in the ids of the first alert that still says the same, or else of its first."""
    doubtful: defaultdict[str, list[LockedCase]] = defaultdict(list)
    for case_id, case in cases.items():
        if (shown := case.record.subject) is None or case.subject.key:
            continue
        for held in alerts[case_id]:
            who = resolver.resolve(held).subject
            now = who.as_subject() if who else None
            if (
                now
                and shown.actor_id
                and (now.actor_id, now.name or shown.name) == (shown.actor_id, shown.name or now.name)
            ):
                case.subject = CaseSubject(CaseSubject.being(who).actor)
                break
        doubtful[alerts[case_id][0].source if alerts[case_id] else HUB_SOURCE].append(case)
    for source, some in doubtful.items():
        identities = resolver.in_source(unit, source, [case.record.subject for case in some if case.record.subject])
        for case, who in zip(some, identities, strict=True):
            read = CaseSubject.being(who)
            named = (
                read.actor if who.mention.who.actor_id else None
            )  # one that follows from the account is learnt below
            case.subject = CaseSubject(case.subject.actor or named, read.account, read.number)


def _belongs(case: LockedCase, resolver: Resolver, held: Stored[Alert], size: int) -> bool:
    """If so, the case has learnt what the alert knows."""
    subject = AlertSubject.of(held.record, resolver.resolve(held))
    is_first = case.subject.payment is None if subject.is_per_payment else case.subject.key is None
    if subject.kind != case.record.kind:
        return False
    if is_first or subject.may_stay_in(case.subject):
        case.subject, shown = subject.teach(case.subject, case.record.subject)
        if case.record.subject is None or (case.subject.actor and not case.record.subject.actor_id):
            case.record = case.record.model_copy(update={"subject": shown})
        return True
    is_doubtful = size == 1 and subject.for_case.key is None and case.subject.key in resolver.links(held)
    case.exclusive |= is_doubtful
    return is_doubtful
