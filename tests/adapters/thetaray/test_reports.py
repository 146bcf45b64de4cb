import pytest

from hub.sdk import Finding, Refused, Rejected, Task
from hub.sdk.testing import check_contract
from sandbox.thetaray import Activity
from tests.adapters.thetaray.support import batch, of_type, payment, play, update


@pytest.fixture
def harness(with_storage):
    return with_storage(reports={"volume_every_hours": 24, "distribution_target": "hub"})


def run(harness, task):
    return harness.command(task.command, task.params).run()


def notify(harness, notification):
    [task] = harness.receive("reports", notification)
    return run(harness, task)


def open_findings(harness):
    latest = {(each.kind, each.key): each for each in of_type(harness.items, Finding)}
    return [each for each in latest.values() if not each.resolved]


def upload(harness, count=10):
    events, work = batch(harness, "upload", [payment(f"tx-{number}") for number in range(count)])
    work.run()
    return [event.subject.id for event in events]


def test_contract(harness, sim):
    check_contract(harness, [("reports", sim.reports.change_model())])


def test_three_dropped_rows_are_named(harness, url):
    hub_ids = upload(harness)
    notification = play(url, "reports/upload", reject=["tx-2", "tx-5", "tx-9"])
    for _ in range(2):  # notifications come at least once
        notify(harness, notification)
    [finding] = open_findings(harness)
    assert (finding.kind, finding.record_ids) == ("rows_rejected", (hub_ids[2], hub_ids[5], hub_ids[9]))
    assert finding.details["rows"][0]["reason"] == "Unknown product code"
    assert "Ada Example" not in finding.model_dump_json()


def test_only_a_payment_whose_row_was_rejected_goes_again_and_only_once(harness, sim):
    upload(harness, 2)
    notify(harness, sim.reports.load_files(reject=("tx-1",)))
    for amount in ("5.00", "6.00"):
        for source_id in ("tx-0", "tx-1"):
            update(harness, "upload", payment(source_id, amount))
    sim.reports.load_files()
    assert sim.reports.loaded == {"transactions": ["tx-0", "tx-1"]}


def test_rows_that_vanish_show_in_the_count(harness, sim):
    upload(harness)
    notify(harness, sim.reports.load_files(lose=2))
    [finding] = open_findings(harness)
    assert (finding.kind, finding.details["sent"], finding.details["counted"]) == ("row_count_differs", 10, 8)


def test_a_row_sent_over_rest_is_found_by_its_id(harness, sim):
    stored = harness.store(payment("58"))
    file = {"filename": "stream.csv", "rows_count": 9, "error_details": [{"record_identifier": 58}]}
    report = {"type": "Upload", "connector": "transactions", "datasets": [{"file_details": [file]}]}
    notify(harness, sim.reports.publish("DataUploadAcknowledgement", report))
    assert [finding.record_ids for finding in open_findings(harness)] == [(stored.id,)]


def test_a_report_that_is_overdue_is_a_finding_until_it_comes(harness, sim):
    upload(harness)
    [deadline] = of_type(harness.items, Task)
    assert (deadline.after_seconds, run(harness, deadline)) == (24 * 3600, {"overdue": True})
    assert [finding.kind for finding in open_findings(harness)] == ["report_missing"]
    notify(harness, sim.reports.load_files())
    assert (run(harness, deadline), open_findings(harness), harness.memory) == ({"overdue": False}, [], {})


def test_each_volume_report_is_held_against_its_own_alerts(harness, sim):
    harness.receive("alerts", sim.center.raise_alerts([Activity(), Activity()]))
    assert notify(harness, sim.reports.finish_analysis()) == {"distributed": 2, "received": 2}
    arrives, is_late = sim.center.raise_alerts([Activity(), Activity()])
    harness.receive("alerts", [arrives, arrives])
    assert notify(harness, sim.reports.finish_analysis()) == {"distributed": 2, "received": 1}
    assert [finding.kind for finding in open_findings(harness)] == ["alert_count_differs"]
    harness.receive("alerts", is_late)
    run(harness, of_type(harness.items, Task)[-1])
    assert notify(harness, sim.reports.finish_analysis()) == {"distributed": 0, "received": 0}
    assert "ignored" in notify(harness, sim.reports.finish_analysis(target="IC"))
    assert not open_findings(harness)


def test_silence_of_volume_reports_is_a_finding(harness, sim):
    assert harness.poll("volume_reports") == []
    harness.memory["volume_reports/last_heard"] = "2020-01-01T00:00:00+00:00"
    assert [finding.kind for finding in harness.poll("volume_reports")] == ["report_missing"]
    notify(harness, sim.reports.finish_analysis())
    assert not open_findings(harness)


def test_model_and_risk_reports_are_fetched_from_the_configured_endpoint(harness, sim):
    notify(harness, sim.reports.change_model() | {"s3_endpoint": "not an address"})
    assert [finding.kind for finding in open_findings(harness)] == ["model_changed"]
    assert b"customers" in notify(harness, sim.reports.assess_risks()).content


@pytest.mark.parametrize("change", [{"bucket": "other"}, {"path": "../other/a.json"}, {"path": "datasources/a/b.csv"}])
def test_a_notification_that_points_elsewhere_is_quarantined(harness, sim, change):
    assert [type(item) for item in harness.receive("reports", sim.reports.change_model() | change)] == [Rejected]


def test_an_unreadable_report_is_refused_by_name(harness, sim):
    with pytest.raises(Refused, match="datasets: Field required"):
        notify(harness, sim.reports.publish("DataUploadAcknowledgement", {"type": "Upload"}))
