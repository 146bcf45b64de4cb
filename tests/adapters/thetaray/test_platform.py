import pytest

from hub.sdk import Finding, NotYet, OutcomeUnknown, Refused, Task
from tests.adapters.thetaray.support import encoded, lose_reply, of_type

RUN = {"dag_id": "analysis", "execution_date": "2026-03-01T00:00:00Z"}


def test_a_409_on_our_own_run_means_that_it_started_and_a_failure_is_a_finding(harness, sim):
    lose_reply(sim, "dagRuns")
    work = harness.command("trigger_dag_run", RUN)
    with pytest.raises(OutcomeUnknown):
        work.run()
    run_id = work.run()["dag_run_id"]
    assert list(sim.airflow.runs) == [run_id]
    [task] = of_type(harness.items, Task)
    follow = harness.command(task.command, task.params)
    with pytest.raises(NotYet):
        follow.run()
    sim.airflow.finish(run_id, "failed")
    assert follow.run()["state"] == "failed"
    assert [(each.kind, each.resolved) for each in of_type(harness.items, Finding)] == [("workflow_failed", False)]


def test_a_409_on_the_date_of_another_run_is_refused(harness):
    harness.command("trigger_dag_run", RUN).run()
    with pytest.raises(Refused, match="409"):
        harness.command("trigger_dag_run", RUN).run()


def test_exported_settings_can_be_imported(harness, sim):
    exported = harness.command("export_settings", {"queues": ["17"]}).run()
    harness.command("import_settings", {"content": encoded(exported.content), "solution_mapping": {"a": "b"}}).run()
    settings = {"importType": "UPDATE", "queues": [{"id": "17"}]}
    assert sim.transfer.imports == [{"settings": settings, "mapping": {"a": "b"}}]
