from datetime import UTC, datetime

import pytest

from hub.sdk import CaseReport, Finding, OutcomeUnknown, Refused, Rejected
from hub.sdk.testing import check_contract
from sandbox.faults import Fault
from tests.adapters.oracle_ihub.rig import STATUS_CALL, alert


def page(*rows):
    return {"observed_at": "2026-03-02T10:00:00Z", "result": list(rows)}


def row(code, label="Closed False Positive", case="CA7"):
    return {"Case_Status": label, "Case_Internal_Identifier": case, "Case_Status_Code": code}


def test_contract(rig):
    check_contract(rig.harness, [("statuses", page(row("CCFP"), row("NW", case="CA8")))])


@pytest.mark.parametrize(
    ("code", "status", "outcome"),
    [
        *((code, "open", None) for code in ("NW", "INV", "PNDR", "RNPR")),
        *((code, "closed", "suspicious") for code in ("CCTMEC", "CCTMER", "CCTMM", "CCTNM")),
        ("CCFP", "closed", "not_suspicious"),
        ("CLS_AE", "closed", "inconclusive"),
    ],
)
def test_the_code_decides_whatever_the_label_says(rig, code, status, outcome):
    [report] = rig.harness.receive("statuses", page(row(code)))
    assert (report.status, report.status_code, report.verdict and report.verdict.outcome) == (status, code, outcome)


def test_a_closure_comes_back_with_its_code_and_nothing_invented(rig, oracle):
    oracle.set_status(rig.open().external_id, "CCTMER")
    [report] = rig.harness.poll("statuses")
    assert report.case == "CA1001"
    assert report.verdict.model_dump(exclude_none=True) == {
        "outcome": "suspicious",
        "code": "CCTMER",
        "note": "Oracle case CA1001: Closed True Match Exit Required",
    }


def test_a_status_is_dated_before_the_request(rig, oracle):
    class Clock(dict):
        def __contains__(self, case):
            self.asked_at = datetime.now(UTC)
            return super().__contains__(case)

    rig.open()
    oracle.cases = Clock(oracle.cases)
    [report] = rig.harness.poll("statuses")
    assert report.observed_at <= oracle.cases.asked_at


def test_an_unknown_code_is_neither_open_nor_closed(rig):
    report, finding = rig.harness.receive("statuses", page(row("CCTX")))
    assert (report.status, report.verdict, report.status_code) == (None, None, "CCTX")
    assert (finding.kind, finding.key) == ("unknown_case_status", "CCTX")


def test_a_site_can_name_its_own_codes(connect):
    harness = connect(status_codes={"CSAR": "suspicious", "CLS_AE": "open"}).harness
    filed, eliminated = harness.receive("statuses", page(row("CSAR"), row("CLS_AE")))
    assert (filed.verdict.outcome, eliminated.status) == ("suspicious", "open")


def test_a_bad_row_is_rejected_alone(rig):
    bad, good = rig.harness.receive("statuses", page(row(None), row("NW", case=1001)))
    assert isinstance(bad, Rejected) and "Case_Status_Code" in bad.reason
    assert good.case == "CA1001"


def test_cases_are_polled_in_batches(connect, oracle):
    rig = connect(status_batch=2)
    assert rig.harness.poll("statuses") == []
    cases = [rig.open(alert(f"a-{number}")).external_id for number in range(5)]
    assert [report.case for report in rig.harness.poll("statuses")] == cases
    assert oracle.calls[STATUS_CALL] == 3


@pytest.mark.parametrize("size", [1, 100])
def test_a_refused_id_holds_up_no_other_case(connect, size):
    rig = connect(status_batch=size)
    rig.link(rig.file().case, "mistyped")
    rig.open(alert("a-2"))
    with pytest.raises(Refused, match="HTTP 400"):
        rig.harness.poll("statuses")
    assert [item.case for item in rig.harness.items if isinstance(item, CaseReport)] == ["CA1001"]


def test_a_case_that_oracle_does_not_report_is_a_finding_until_it_does(rig):
    case = rig.link(rig.file().case, "CA1001")
    [finding] = rig.harness.poll("statuses")
    assert (finding.details, finding.record_ids, finding.resolved) == ({"cases": ["CA1001"]}, (case.id,), False)
    assert rig.harness.poll("statuses") == []
    rig.opening(rig.file()).run()
    assert [item.resolved for item in rig.harness.poll("statuses") if isinstance(item, Finding)] == [True]


def test_the_probe_logs_in_and_changes_nothing(rig, oracle):
    rig.harness.work(rig.harness.offers.probes["auth"].run).run()
    assert dict(oracle.calls) == {"POST /oauth2/v1/token": 1, STATUS_CALL: 1}


def test_a_call_that_is_always_refused_is_not_tried_for_each_case(rig, oracle):
    for number in range(100):
        rig.link(rig.file().case, f"CA{number}")
    oracle.faults.active.append(Fault(kind="error", status=400, path="statusfeedback", times=100))
    with pytest.raises(Refused):
        rig.harness.poll("statuses")
    assert oracle.faults.active[0].times == 100 - 61


def test_a_case_id_keeps_its_leading_zeros(rig):
    [report] = rig.harness.receive("statuses", page(row("NW", case="CA00042")))
    assert report.case == "CA00042"


def test_cases_that_oracle_breaks_on_are_found_out_and_hold_up_no_other(connect, monkeypatch):
    async def statuses(settings, http, cases):
        if not broken.isdisjoint(cases):
            raise OutcomeUnknown("HTTP 500")
        return [row("NW", case=case) for case in cases]

    rig, cases = connect(), [f"CA{number}" for number in range(300)]
    broken = set(cases[::40])
    monkeypatch.setattr("adapters.oracle_ihub.poll.get_statuses", statuses)
    for case in cases:
        rig.link(rig.file().case, case)
    for _ in range(3):
        with pytest.raises(OutcomeUnknown):
            rig.harness.poll("statuses")
    assert {item.case for item in rig.harness.items if isinstance(item, CaseReport)} == set(cases) - broken
    assert [item for item in rig.harness.items if isinstance(item, Finding)][-1].details == {"cases": sorted(broken)}
