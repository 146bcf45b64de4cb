"""Cases that come as records: from the institution's own systems, or from a case manager that made them itself."""

from collections.abc import Mapping, Sequence

from hub.cases import membership
from hub.cases.standing import resolve_alert_verdicts
from hub.cases.states import AWAITING_VERDICT, LockedCases
from hub.domain import Alert, Case
from hub.domain.identity import CORE_SOURCE, record_id
from hub.records.loading import load
from hub.runtime.unit import Origin, Unit
from hub.sdk import Stored
from hub.store.ids import is_id


class BadCase(Exception):
    """A submitted case names an alert that it cannot hold."""


def take_cases(unit: Unit, origin: Origin, written: Mapping[str, Case]) -> None:
    """After they are saved. A vendor's case keeps the alerts that fit, and loses none; yours must all fit."""
    locked, before = LockedCases(unit, written), membership.of_cases(unit, written)
    named = _alerts_named(unit, origin, {name for case in written.values() for name in case.alerts})
    joining, leaving = [], []
    for case_id, case in locked.items():
        was_open = case.state in AWAITING_VERDICT  # so is a new one, whatever it says: it came with its alerts
        case.on("seen_closed" if case.record.status == "closed" else "seen_open", unit.now)
        ids = _fitting(origin, written[case_id], named)
        joining += [(case_id, alert_id, was_open or case.state in AWAITING_VERDICT) for alert_id in ids]
        if not origin.connection:
            leaving += [each for each in before[case_id] if each.alert_id not in ids]
    locked.write(origin.source, origin.connection, origin.message_id)
    membership.remove(unit, leaving, "removed")
    membership.add_chosen(unit, origin.institution, joining)
    membership.confirm(unit, {case_id: unit.now for case_id, case in locked.items() if case.state == "reopened"})
    resolve_alert_verdicts(unit, [each.alert_id for each in leaving if each.confirmed])


def _fitting(origin: Origin, case: Case, named: Mapping[str, Stored[Alert]]) -> dict[str, None]:
    ids: dict[str, None] = {}
    for place, name in enumerate(case.alerts):
        held = named.get(name)
        if held and held.record.case_kind == case.kind:
            ids[held.id] = None
        elif not origin.connection:
            mixed = f"belongs in a {held.record.case_kind} case, and this is a {case.kind} case" if held else None
            raise BadCase(f"alerts.{place}: this alert {mixed or 'is not known; send alerts before their case'}")
    return ids


def _alerts_named(unit: Unit, origin: Origin, names: set[str]) -> dict[str, Stored[Alert]]:
    """By its hub id, or by its `source_id` in the case's own source, in the core, or at the one vendor that has it."""

    def ids(name: str, sources: Sequence[str]) -> list[str]:
        return [record_id(origin.institution, source, "alert", name) for source in sources]

    vendors = [name for name, each in unit.config.connections.items() if each.serves(origin.institution)]
    own = {name: ids(name, (origin.source, CORE_SOURCE)) + ([name] if is_id(name) else []) for name in names}
    theirs = {name: ids(name, vendors) for name in names}
    loaded = load(unit, Alert, [each for choices in (*own.values(), *theirs.values()) for each in choices])
    known = {hub_id: held for hub_id, held in loaded.items() if held.institution == origin.institution}
    found = {}
    for name in names:
        at_vendors = [each for each in theirs[name] if each in known]
        if hub_id := next((each for each in own[name] if each in known), at_vendors[0] if len(at_vendors) == 1 else ""):
            found[name] = known[hub_id]
        elif at_vendors and not origin.connection:
            raise BadCase("alerts: several vendors have an alert with one of these ids; name it by its hub id")
    return found
