from datetime import datetime

import pytest

from adapters.thetaray.investigation import tables
from hub.domain import Alert
from hub.sdk import AlertLink, AlertVerdict, MissingField, Refused, Rejected, Uncertain
from hub.sdk.testing import check_contract
from sandbox.thetaray import Activity
from tests.adapters.thetaray.support import encoded, lose_reply, of_type

DOCUMENT = {"file_name": "memo.txt", "content": encoded(b"memo"), "category": "Evidence", "description": "A memo"}


@pytest.fixture
def alert(harness, sim):
    harness.receive("alerts", sim.center.raise_alerts([Activity(activity_id="a-1")]))
    return harness.stored(Alert)[0]


def test_contract(harness, sim, alert):
    sim.center.close("a-1", "Suspicious")
    check_contract(harness, [("alert_tables", sim.center.changes[-1:])])


@pytest.mark.parametrize(
    ("code", "outcome"),
    [("Non_Suspicious", "not_suspicious"), ("SAR_Filed", "suspicious"), ("Unheard_Of", "inconclusive")],
)
def test_a_closure_inside_thetaray_is_a_verdict(connect, sim, alert, code, outcome):
    sim.center.close("a-1", code, note="<p>Seen &amp; checked</p>")
    [found] = of_type(connect(other_resolution_codes={"SAR_Filed": "suspicious"}).poll("alert_tables"), AlertVerdict)
    assert (found.alert, found.verdict.outcome, found.verdict.code) == ("a-1:rapid_movement", outcome, code)
    assert (found.verdict.note, found.verdict.decided_by) == ("Seen & checked", None)
    assert found.verdict.decided_at


def test_only_the_row_that_closes_an_alert_dates_its_verdict(harness, sim, alert):
    def dates():
        return [
            (each.verdict.decided_at, each.observed_at) for each in of_type(harness.poll("alert_tables"), AlertVerdict)
        ]

    def last_change():
        return datetime.fromisoformat(sim.center.changes[-1]["updatedate"])

    sim.center.close("a-1", "Suspicious")
    closed_at = last_change()
    sim.center.add_note("a-1", "Filed")
    assert dates() == dates() == [(closed_at, None)]
    sim.center.add_note("a-1", "Archived")
    noted_at = last_change()
    assert dates() == [(None, noted_at)]
    sim.center.reopen("a-1")
    assert dates() == [(None, noted_at)]
    assert dates() == dates() == []
    sim.center.close("a-1", "Suspicious")
    assert dates() == [(last_change(), None)]


def test_closing_a_merged_alert_decides_each_trigger(harness, sim):
    sim.center.raise_alerts([Activity(activity_id="a-1"), Activity(activity_id="a-2")], merge=True)
    sim.center.close("a-1", "Suspicious")
    decided = [found.alert for found in of_type(harness.poll("alert_tables"), AlertVerdict)]
    assert decided == ["a-1:rapid_movement", "a-2:rapid_movement"]


def test_polls_page_overlap_once_and_fall_quiet(harness, sim, monkeypatch):
    monkeypatch.setattr(tables, "PAGE", 2)
    sim.center.raise_alerts([Activity() for _ in range(5)])
    assert [len(of_type(harness.poll("alert_tables"), AlertLink)) for _ in range(3)] == [5, 5, 0]


def test_a_row_with_unknown_triggers_is_quarantined(harness):
    [item] = harness.receive("alert_tables", [{"id": "4", "isclosed": True, "triggers": [{"other": 1}]}])
    assert isinstance(item, Rejected) and "graphql.activity_paths" in item.reason


def test_an_error_inside_a_200_moves_no_mark(connect):
    harness = connect(graphql={"changed_column": "changedate"})
    with pytest.raises(Refused, match="field not found"):
        harness.poll("alert_tables")
    assert not harness.memory


def test_a_change_of_state_needs_the_six_digit_id_and_succeeds_under_error(harness, sim, alert):
    work = harness.command("change_state", {"alert": alert.id, "state": "state_pending_l1"})
    with pytest.raises(MissingField, match="alertId"):
        work.run()
    harness.poll("alert_tables")
    assert work.run() == {"alert_id": "000001", "state": "state_pending_l1"}
    assert sim.center.alert("a-1")["state"] == "state_pending_l1"


def test_a_document_is_attached_once(harness, sim, alert):
    harness.command("add_document", {"alert": "000001", **DOCUMENT}).run()
    lose_reply(sim, "documents")
    work = harness.command("add_document", {"alert": "000001", **DOCUMENT})
    for _ in range(2):
        with pytest.raises(Uncertain):
            work.run()
    assert sim.center.alert("a-1")["documents"] == [{"name": "memo.txt", "category": "Evidence", "size": 4}] * 2
