"""A pushed report with no time in it, which may be late or a repeat. Only its arrival orders it."""

from collections.abc import Sequence

from hub import findings
from hub.cases.states import LockedCase
from hub.cases.verdict_history import latest, verdicts_on
from hub.runtime.unit import Origin, Unit
from hub.sdk import CaseReport, Finding

_KEPT_BACK = "A report with no time gives a closed case another outcome, and was not applied. Record the right verdict."
_REOPENED = "A report with no time has reopened a closed case. Check in the case manager that it is open."
_CHANGED = "A report with no time has closed a reopened case with another outcome. Check it in the case manager."


class UndatedReports:
    """Show it each report just before that is applied."""

    def __init__(self, unit: Unit, origin: Origin, reports: Sequence[tuple[str, CaseReport]]) -> None:
        self._unit, self._connection = unit, origin.connection
        self._outcomes: dict[str, set[str]] = {}
        """By case, the outcome that stands and the case manager's last one."""
        for case_id, given in verdicts_on(unit, {key for key, report in reports if report.is_undated}).items():
            if own := latest(each for each in given if each.row.connection == origin.connection):
                self._outcomes[case_id] = {own.verdict.outcome, (latest(given) or own).verdict.outcome}

    def admit(self, case: LockedCase, report: CaseReport) -> bool:
        """One that contradicts a closure is for a person to check. Unless the case was reopened, the closure stands."""
        outcome, known = report.verdict and report.verdict.outcome, self._outcomes.get(case.row.id)
        if report.is_undated and outcome and known and outcome not in known:
            self._report(case, report, _KEPT_BACK if case.state == "closed" else _CHANGED)
            if case.state == "closed":
                return False
        elif report.is_undated and report.status == "open" and case.state == "closed":
            self._report(case, report, _REOPENED)
        if outcome:
            self._outcomes[case.row.id] = {outcome}
        return True

    def _report(self, case: LockedCase, report: CaseReport, summary: str) -> None:
        details = {"case": report.case, "code": report.status_code, "version": case.row.version}
        finding = Finding(
            kind="undated_case_report", key=case.row.id, summary=summary, details=details, record_ids=(case.row.id,)
        )
        findings.report(self._unit, case.row.institution, self._connection, finding)
