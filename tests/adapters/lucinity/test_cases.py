from dataclasses import replace

import pytest

from hub.domain import Alert, Case, Subject, Verdict
from hub.sdk import MissingField, OutcomeUnknown, Throttled, Unavailable, Uncertain
from sandbox.faults import Fault
from tests.adapters.lucinity.story import ON_US, actor, alert, customer, opening, payment, screening


@pytest.fixture(autouse=True)
def records(hub):
    customer(hub)
    hub.store(payment())


def test_the_chain_brings_over_what_lucinity_lacks_in_order(hub, vendor):
    hub.store(actor(source_id="bystander"))
    case_id = opening(hub).run()
    [observation] = vendor.casework.observations.values()
    assert [call.removeprefix("POST /api/") for call in vendor.calls] == [
        "actors", "accounts", "accounts/acc-1/actors", "v2/transactions", "observations",
        f"observations/{observation['id']}/actors", "cases",
    ]  # fmt: skip
    assert list(vendor.data.actors) == ["ada"]
    assert (observation["caseId"], observation["date"]) == (case_id, 1772353800)
    assert observation["actors"] == [{"actorId": "ada", "primary": True}]
    assert observation["customData"]["transactionIds"] == "tx-1"
    assert vendor.casework.cases[case_id]["focal_actor_id"] == "ada"
    assert hub.stored(Alert)[0].external_id == observation["id"]


def test_a_second_case_sends_only_what_changed_and_names_the_first(hub, vendor):
    first = opening(hub).run()
    hub.store(actor(name="Ada B. Example"))
    file = replace(hub.case_file(hub.stored(Alert)), follows=first)
    second = hub.work(hub.service("cases").open, file).run()
    assert [vendor.calls[f"POST /api/{path}"] for path in ("actors", "accounts", "v2/transactions")] == [2, 1, 1]
    assert [each["caseId"] for each in vendor.casework.observations.values()] == [first, second]
    assert vendor.casework.cases[second]["metadata"]["follows_case_id"] == first


@pytest.mark.parametrize("path", ["/api/actors", "/accounts", "/transactions", "/observations", "/cases"])
@pytest.mark.parametrize(
    "fault", [{"kind": "lose_reply"}, {"kind": "error_after_work"}, {"kind": "error", "status": 502}]
)
def test_an_unknown_outcome_anywhere_ends_in_one_case(hub, vendor, path, fault):
    vendor.faults.active.append(Fault(path=path, times=1, **fault))
    work = opening(hub)
    with pytest.raises(OutcomeUnknown):
        work.run()
    assert [work.run()] == list(vendor.casework.cases)
    assert len(vendor.casework.observations) == 1


@pytest.mark.parametrize(("kind", "error"), [("throttle", Throttled), ("error", Unavailable)])
def test_the_chain_resumes_at_the_call_that_failed(hub, vendor, kind, error):
    vendor.faults.active.append(Fault(kind=kind, path="/cases", times=1))
    work = opening(hub)
    with pytest.raises(error):
        work.run()
    work.run()
    assert {call for call, count in vendor.calls.items() if count > 1} == {"POST /api/cases"}


def test_an_unreadable_observation_is_no_proof_that_there_is_no_case(hub, vendor):
    vendor.faults.active += [Fault(kind="lose_reply", path="/cases"), Fault(kind="error", method="GET", status=404)]
    work = opening(hub)
    with pytest.raises(OutcomeUnknown):
        work.run()
    with pytest.raises(Uncertain):
        work.run()
    assert len(vendor.casework.cases) == 1


def test_a_case_without_alerts_cannot_be_looked_up(hub, vendor):
    case = hub.store(Case(source_id="c-1", subject=Subject(actor_id="ada")))
    file = replace(hub.case_file([hub.store(alert())], case), alerts=())
    vendor.faults.active.append(Fault(kind="lose_reply", path="/cases"))
    with pytest.raises(Uncertain):
        hub.work(hub.service("cases").open, file).run()


def test_records_never_seen_are_only_mentioned(hub, vendor):
    hub.store(payment(source_id="elsewhere", debtor={"name": "Cy Example"}))
    subjects = [{"actor_id": "ada"}, {"role": "victim", "actor_id": "ghost"}]
    opening(hub, alert(subjects=subjects, transactions=["tx-1", "tx-9", "elsewhere"])).run()
    [observation] = vendor.casework.observations.values()
    assert observation["customData"]["otherTransactionIds"] == "tx-9, elsewhere"
    assert observation["customData"]["subjects"] == "primary: ada; victim: ghost"
    assert [each["actorId"] for each in observation["actors"]] == ["ada"]


def test_a_plain_reply_to_an_observation_is_a_success(hub, vendor):
    vendor.casework.plain_replies = True
    assert [opening(hub).run()] == list(vendor.casework.cases)
    assert vendor.calls["POST /api/observations"] == 1


def test_the_subject_can_be_listed_among_the_actors(connect, vendor):
    hub = connect(focal_actor_type="FOCAL")
    customer(hub)
    assert vendor.casework.cases[opening(hub).run()]["actors"] == [{"id": "ada", "type": "FOCAL"}]


def test_the_subject_must_be_known_to_the_hub_or_to_lucinity(hub, vendor):
    with pytest.raises(MissingField, match="subjects.actor_id"):
        opening(hub, alert(subjects=[{"account_number": "999"}])).run()
    work = opening(hub, alert(subjects=[{"actor_id": "fed-directly"}]))
    with pytest.raises(MissingField, match="fed-directly"):
        work.run()
    vendor.data.actors["fed-directly"] = {"id": "fed-directly"}
    assert vendor.casework.cases[work.run()]["focal_actor_id"] == "fed-directly"


def test_an_alert_on_an_on_us_payment_alone_is_about_its_debtor(hub, vendor):
    hub.store(actor(source_id="bo"))
    hub.store(payment(creditor=ON_US))
    case = vendor.casework.cases[opening(hub, alert(subjects=[])).run()]
    assert (case["focal_actor_id"], case["actors"]) == ("ada", [{"id": "bo", "type": "CONNECTION"}])


def test_a_case_keeps_to_a_thousand_actors(hub, vendor):
    related = [{"role": "related", "actor_id": f"r{number}"} for number in range(1001)]
    for each in related:
        stored = hub.store(actor(source_id=each["actor_id"]))
        hub.records[stored.id] = replace(stored, sent_version=1)
        vendor.data.actors[each["actor_id"]] = {}
    case = vendor.casework.cases[opening(hub, alert(subjects=[{"actor_id": "ada"}, *related])).run()]
    assert (len(case["actors"]), case["metadata"]["actors_only_on_observations"]) == (999, "2")


def test_each_alert_that_lucinity_raises_can_go_to_a_lucinity_case(hub, vendor):
    screening(hub, payment(creditor={"name": "Sanctioned Example"})).run()
    hub.receive("observations", {"id": "OBS1", "type": "ALERT_RULE", "actors": [{"actorId": "ada"}]})
    hub.receive("feedback", [{"observationId": "OBS2", "actorId": "ada", "modelScore": 4}])
    case_id = opening(hub, *(each.record for each in hub.stored(Alert))).run()
    assert len(vendor.casework.cases[case_id]["observation_ids"]) == 3


def test_no_verdict_is_sent_to_lucinity(hub, vendor):
    result = hub.feedback(hub.store(alert(), "vendor"), Verdict(outcome="suspicious")).run()
    assert "no call that takes a verdict" in result.reason
    assert not vendor.calls


def test_an_alert_with_no_primary_subject_is_filed_under_a_customer_who_is_no_victim(hub, vendor):
    hub.store(actor(source_id="bo", name="Bo Example"))
    subjects = [{"role": "victim", "actor_id": "bo"}, {"role": "related", "actor_id": "ada"}]
    case_id = opening(hub, alert(subjects=subjects, transactions=[])).run()
    assert vendor.casework.cases[case_id]["focal_actor_id"] == "ada"
