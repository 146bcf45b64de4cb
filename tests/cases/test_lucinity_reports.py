"""The whole hub beside Lucinity, which has two ids for a case, undated feedback, and a history of each record."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from sandbox.driver import eventually
from tests.support.hubs import route
from tests.support.scenes import alert, customer, opened_cases, verdict_on

REPORT = "GET /api/reports/observationFeedback"


@pytest.fixture(scope="module")
def hub(shared_stage):
    routes = [route("lucinity"), route("lucinity", on="actor.updated", when="actor.source_id == 'fed'", name="fed")]
    return shared_stage.set_up({"lucinity": shared_stage.connection("lucinity")}, routes).serve()


@pytest.fixture
def work(hub):
    return hub.vendors.lucinity.casework


def opened(hub, name):
    """The alert's hub id, and its case at Lucinity."""
    customer(hub, name)
    alert_id = hub.post("/v1/alerts", alert(name, actor=name))["id"]
    [case] = opened_cases(hub, actor_id=name)
    return alert_id, hub.vendors.lucinity.casework.cases[case["external_ids"]["lucinity"]]


def push(hub, event):
    hub.anyone.post(
        hub.vendors.url("lucinity") + "/_sim/callback", json={"url": f"{hub.url}/v1/inbound/lucinity/events"}
    )
    assert asyncio.run(hub.vendors.lucinity.webhooks.deliver(event)) == [200]


def outcome(hub, alert_id):
    return verdict_on(hub, alert_id)["outcome"]


def after_polls(hub):
    calls = hub.vendors.lucinity.calls
    before = calls[REPORT]
    eventually(lambda: calls[REPORT] >= before + 2, "two polls")


@pytest.mark.parametrize("has_metadata", [True, False])
def test_a_closure_under_the_cases_number_decides_its_alert(hub, work, has_metadata):
    alert_id, case = opened(hub, f"numbered-{has_metadata}")
    closure = work.close(case["id"], "Suspicious")
    if not has_metadata:
        push(hub, work.comment(case["id"], "Called her"))
        del closure["data"]["metadata"]
    push(hub, closure)
    assert closure["data"]["id"] != case["id"]
    assert outcome(hub, alert_id) == "suspicious"
    assert hub.items("/v1/cases", source="lucinity", source_id=case["number"]) == []


def test_a_closure_that_overtakes_the_first_news_of_the_number_counts_once_that_comes(hub, work):
    alert_id, case = opened(hub, "overtaken")
    comment, closure = work.comment(case["id"], "Called her"), work.close(case["id"], "Suspicious")
    del closure["data"]["metadata"]
    comment["data"]["id"] = closure["data"]["id"] = "CLC-overtaken"  # the simulator has told the true number already
    push(hub, closure)
    eventually(lambda: hub.items("/v1/cases", source="lucinity", source_id="CLC-overtaken"))
    for event in (comment, comment, closure):
        push(hub, event)
        assert outcome(hub, alert_id) == "suspicious"
    [ours] = hub.items("/v1/cases", actor_id="overtaken")
    assert (ours["status"], ours["status_code"]) == ("closed", "Suspicious")
    assert len(hub.sql(f"SELECT 1 FROM verdicts WHERE record_id = '{ours['id']}'")) == 1


@pytest.mark.parametrize(("minutes_ago", "stands"), [(0, "suspicious"), (11, "not_suspicious")])
def test_a_row_undoes_a_webhook_only_once_the_report_cannot_be_lagging(hub, work, minutes_ago, stands):
    alert_id, case = opened(hub, f"lagging-{minutes_ago}")
    [observation] = case["observation_ids"]
    events = [work.give_feedback(observation, word) for word in ("NOT_SUSPICIOUS", "SUSPICIOUS")]
    row = work.feedback.pop(observation)
    for event, seconds in zip(events, (2, 1), strict=True):
        at = datetime.now(UTC) - timedelta(minutes=minutes_ago, seconds=seconds)
        push(hub, event | {"createdAt": int(at.timestamp() * 1000)})
    work.feedback[observation] = row | {"feedback": "NOT_SUSPICIOUS"}
    after_polls(hub)
    assert outcome(hub, alert_id) == stands


def test_a_hub_id_of_no_case_that_was_opened_there_claims_nothing(hub, work):
    alert_id, case = opened(hub, "misnamed")
    closure = work.close(case["id"], "Suspicious")
    closure["data"] |= {"id": "CLC-other", "metadata": {"hub_case_id": alert_id}}
    push(hub, closure)
    assert eventually(lambda: hub.items("/v1/cases", source="lucinity", source_id="CLC-other"))
    assert hub.get(f"/v1/alerts/{alert_id}")["verdict"] is None


def test_the_report_makes_up_for_each_missed_change(hub, work):
    alert_id, case = opened(hub, "changed")
    [observation] = case["observation_ids"]
    push(hub, work.give_feedback(observation, "NOT_SUSPICIOUS"))
    for word in ("suspicious", "not_suspicious"):
        work.give_feedback(observation, word.upper())
        eventually(lambda word=word: outcome(hub, alert_id) == word, word)


def test_a_row_that_only_repeats_a_webhook_overrules_nothing(hub, work):
    alert_id, case = opened(hub, "repeated")
    [observation] = case["observation_ids"]
    push(hub, work.give_feedback(observation, "True Positive"))
    push(hub, work.whitelist(observation))
    work.feedback[observation]["feedback"] = "TRUE_POSITIVE"
    after_polls(hub)
    assert outcome(hub, alert_id) == "not_suspicious"
    assert len(hub.sql(f"SELECT 1 FROM verdicts WHERE record_id = '{alert_id}'")) == 2


@pytest.mark.parametrize("name", ["fed", "with-a-case"])
def test_a_changed_customer_is_dated_by_the_change(hub, name):
    customer(hub, name)
    long_ago = "now() - interval '400 days'"
    hub.sql(
        f"UPDATE actors SET created_at = {long_ago}, updated_at = {long_ago} WHERE source_id = '{name}' RETURNING 1"
    )
    hub.post("/v1/actors", {"source_id": name, "kind": "person", "name": "Renamed Example"})
    if name != "fed":
        hub.post("/v1/alerts", alert(name, actor=name))
    [day] = eventually(lambda: hub.vendors.lucinity.data.history.get(f"actors/{name}"))
    assert day >= (datetime.now(UTC) - timedelta(days=1)).date().isoformat()
