"""Closures that are pushed one by one share a transaction, and each keeps its own message."""

from datetime import UTC, datetime, timedelta

import pytest

from hub.domain import Verdict
from hub.intake.pushes import Push, receive_case_reports
from hub.intake.vendors import origin_of
from hub.sdk import CaseReport


def test_each_closure_is_explained_by_its_own_message_and_an_unknown_case_holds_up_none(desk):
    alerts = [desk.alert(name, actor_id=name) for name in ("ann", "ben")]
    desk.deliver()
    manager, now = desk.hub.config.connections["desk"], datetime.now(UTC)
    said = {
        desk.case_of(alerts[0]).id: "suspicious",
        "theirs": "suspicious",
        desk.case_of(alerts[1]).id: "inconclusive",
    }
    reports = [CaseReport(case=it, observed_at=now, status="closed", verdict=Verdict(outcome=said[it])) for it in said]
    pushes = [Push(manager, origin_of(manager), "events", b"{}", [report]) for report in reports]

    receipts = receive_case_reports(desk.hub, pushes)

    assert [desk.outcome(each) for each in alerts] == ["suspicious", "inconclusive"]
    explained = desk.sql("""
        SELECT external_id, m.id FROM links JOIN verdicts v USING (record_id) JOIN messages m ON m.id = v.message_id
        JOIN cases c ON c.id = record_id AND c.message_id = m.id
    """)
    assert dict(explained) == {case: receipt.message_id for case, receipt in zip(said, receipts, strict=True)}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("seconds_behind", [0, 30])
def test_a_closure_and_its_reopening_leave_the_verdict_under_review_in_either_order(desk, order, seconds_behind):
    alert_id = desk.alert("1", actor_id="ann")
    desk.deliver()
    manager, case = desk.hub.config.connections["desk"], desk.case_of(alert_id).id
    closed_at, reopened_at = (datetime.now(UTC) - timedelta(seconds=seconds_behind) for _ in range(2))
    closure = CaseReport(case=case, observed_at=closed_at, status="closed", verdict=Verdict(outcome="not_suspicious"))
    for report in (closure, CaseReport(case=case, observed_at=reopened_at, status="open"))[::order]:
        receive_case_reports(desk.hub, [Push(manager, origin_of(manager), "events", b"{}", [report])])
    verdict = desk.get("alert", alert_id).verdict
    assert (verdict.outcome, verdict.under_review) == ("not_suspicious", True)
