import pytest

from hub.domain import Alert, Subject, Verdict
from hub.domain.merge import overlay
from hub.sdk import (
    AlertVerdict,
    Answer,
    Finding,
    MissingField,
    NotSent,
    NotYet,
    OutcomeUnknown,
    Refused,
    Rejected,
    Task,
)
from hub.sdk.testing import check_contract
from sandbox.faults import Fault
from tests.adapters.thetaray.support import ask, batch, customer, encoded, lose_reply, of_type, payment, play

HIT = payment("tx/1", creditor="Sanctioned Holdings")
CHECK = "POST /screening/transaction/generic/check"


@pytest.fixture
def request_id(harness, sim):
    ask(harness, HIT).run()
    return next(iter(sim.screening.requests))


def lost(harness, sim, record):
    lose_reply(sim, "check")
    work = ask(harness, record)
    with pytest.raises(OutcomeUnknown):
        work.run()
    return work


def test_contract(harness, url, request_id):
    results = harness.stored(Alert)[0].record.extra["match_results"]
    reply = {"request_id": request_id, "source_id": "tx/1", "at": "2026-03-01T10:00:00Z", "matchResults": results}
    samples = [
        ("screening_replies", reply),
        ("screening_matches", play(url, "screening/externalise", request_id=request_id)),
        ("screening_decisions", play(url, "screening/decide", request_id=request_id, decision="block")),
        ("rescreen_results", play(url, "screening/rescreen", customer_ids=["c" * 20], failed=1)),
    ]
    check_contract(harness, samples)


def test_a_clean_payment_costs_one_call_and_leaves_nothing(harness, sim):
    assert [ask(harness, payment(name)).run() for name in "ab"] == [Answer(hit=False)] * 2
    assert sim.calls == {"POST /security/accessToken": 1, CHECK: 2}
    assert not harness.items and not harness.memory


def test_a_match_is_an_alert_on_the_payment(harness):
    assert ask(harness, HIT).run() == Answer(True, 0.93, ("SANDBOX SANCTIONS",))
    [alert] = harness.items
    assert (alert.kind, alert.transactions, alert.score) == ("transaction_screening", ("tx/1",), 0.93)
    assert isinstance(harness.feedback(harness.stored(Alert)[0], Verdict(outcome="suspicious")).run(), NotSent)


def test_the_externalised_copy_is_the_same_alert_with_the_list_entry(harness, url, request_id):
    harness.receive("screening_matches", play(url, "screening/externalise", request_id=request_id))
    replied, pushed = harness.items
    assert (pushed.source_id, pushed.transactions, pushed.score) == (replied.source_id, ("tx/1",), 0.93)
    [match] = overlay(*(each.model_dump(mode="json", exclude_defaults=True) for each in harness.items))["matches"]
    assert (match["entry_name"], match["screened_value"]) == ("Listed Example", "Sanctioned Holdings")


def test_an_unreadable_list_entry_does_not_lose_the_alert(harness):
    message = {"requestId": "r" * 20, "screeningData": [{"eventType": "Individual", "listInfoData": [{}]}]}
    alert, rejected = harness.receive("screening_matches", message)
    assert (alert.kind, rejected.place) == ("customer_screening", "list entry 1")


@pytest.mark.parametrize(("decision", "action"), [("approve", "release"), ("block", "block")])
@pytest.mark.parametrize("endpoint", ["extended", "old"])
def test_polling_and_the_callback_agree(connect, sim, url, decision, action, endpoint):
    harness = connect(screening={"status_endpoint": endpoint})
    ask(harness, HIT).run()
    [alert] = harness.items
    assert harness.poll("screening_statuses") == []
    callback = play(url, "screening/decide", request_id=alert.extra["request_id"], decision=decision)
    [called] = harness.receive("screening_decisions", callback)
    sim.expire_tokens()  # which polling answers with 403
    [polled] = harness.poll("screening_statuses")
    assert (called.alert, polled.alert) == (alert.source_id, alert.source_id)
    assert (called.verdict.action, called.verdict.note) == (action, "Reviewed")
    assert called.verdict.typology == ("sanctions" if action == "block" else None)
    assert polled.verdict.says_the_same_as(called.verdict)


@pytest.mark.parametrize(
    ("word", "action"),
    [("Alert blocked", "block"), ("Alert rejected", "block"), ("approve", "release"), ("Not approved", None)],
)
def test_only_a_known_word_decides(harness, word, action):
    [item] = harness.receive("screening_decisions", {"businessMessageId": "r" * 20, "result": word})
    assert (None if isinstance(item, Rejected) else item.verdict.action) == action


def test_a_callback_before_the_reply_names_the_alert_to_come(harness, sim, url):
    work = lost(harness, sim, HIT)
    callback = play(url, "screening/decide", request_id=next(iter(sim.screening.requests)), decision="block")
    [early] = harness.receive("screening_decisions", callback)
    assert not harness.stored(Alert)
    assert work.run().hit
    assert [alert.record.source_id for alert in harness.stored(Alert)] == [early.alert]


def test_a_lost_match_is_polled_and_404_is_never_clean(harness, sim):
    work = lost(harness, sim, HIT)
    sim.screening.alerts.lagging = True
    with pytest.raises(NotYet):
        work.run()
    sim.screening.alerts.lagging = False
    assert work.run().hit
    assert (len(sim.screening.requests), harness.items[0].transactions) == (1, ("tx/1",))


def test_a_lost_clean_result_is_screened_again_but_monitored_once(connect, sim):
    harness = connect(screening={"form": "check_and_monitor", "lost_reply_seconds": 0})
    assert not lost(harness, sim, payment()).run().hit
    assert (len(sim.screening.requests), len(sim.screening.monitored), sim.calls[CHECK]) == (2, 1, 1)


def test_a_match_under_two_request_ids_is_one_alert(connect, sim, url):
    harness = connect(screening={"lost_reply_seconds": 0})
    sim.screening.alerts.lagging = True
    assert lost(harness, sim, HIT).run().hit
    first, _ = sim.screening.requests
    harness.receive("screening_matches", play(url, "screening/externalise", request_id=first))
    assert len(harness.stored(Alert)) == 1


def test_an_unintelligible_reply_is_not_clean(harness, sim):
    sim.faults.active.append(Fault(kind="error", status=200, path="check"))
    with pytest.raises(OutcomeUnknown):
        ask(harness, payment()).run()


def test_the_tokens_own_expiry_is_trusted(harness, sim):
    sim.screening.tokens.lifetime = 20
    token = harness.work(lambda context: harness.adapter.settings.screening.login(context.http)).run()
    assert token.lifetime <= 20


def test_120_customers_go_in_legal_bulks_though_the_token_expires_midway(harness, sim):
    people = [customer(str(number), "Sanctioned Person" if number == 77 else "Ada Example") for number in range(120)]
    size = harness.service("bulk_screening").size
    for start in range(0, 120, size):
        assert batch(harness, "bulk_screening", people[start : start + size])[1].run() == {}
        sim.expire_tokens()
    assert (sim.screening.bulk_sizes, len(sim.screening.customers)) == ([50, 50, 20], 120)
    [alert] = harness.items
    assert (alert.kind, alert.subjects) == ("customer_screening", (Subject(actor_id="77"),))


def test_bad_customers_fall_alone(harness, sim):
    people = [customer("1"), customer("2", addresses=[]), customer("3", extra={"thetaray": {"profile": "NONE"}})]
    events, work = batch(harness, "bulk_screening", people)
    left_out = work.run()
    assert {event: type(error) for event, error in left_out.items()} == {
        events[1].id: MissingField,
        events[2].id: Refused,
    }
    assert len(sim.screening.customers) == 1


def test_a_lost_bulk_is_recovered(connect, sim):
    harness = connect(screening={"lost_reply_seconds": 0})
    lose_reply(sim, "bulk")
    _, work = batch(harness, "bulk_screening", [customer("1"), customer("2", "Sanctioned Person")])
    with pytest.raises(OutcomeUnknown):
        work.run()
    assert work.run() == {}
    assert (len(sim.screening.requests), len(sim.screening.alerts.held), len(harness.stored(Alert))) == (3, 1, 1)


def test_a_rescreen_names_the_actor_and_can_be_polled(harness, sim, url):
    ask(harness, customer("007")).run()
    results = play(url, "screening/rescreen", customer_ids=list(sim.screening.customers), failed=2)
    alert, finding = harness.receive("rescreen_results", results)
    assert (alert.subjects, finding.kind) == ((Subject(actor_id="007"),), "rescreens_failed")
    play(url, "screening/decide", request_id=alert.extra["request_id"], decision="approve", callback=False)
    assert [item.alert for item in of_type(harness.poll("screening_statuses"), AlertVerdict)] == [alert.source_id]


def test_a_rescreen_needs_no_operation_id(harness, url):
    results = play(url, "screening/rescreen", customer_ids=["c" * 20], failed=1, numbered=False)
    alert, finding = harness.receive("rescreen_results", results)
    assert (alert.subjects, finding.kind) == ((Subject(actor_id="c" * 20),), "rescreens_failed")


@pytest.mark.parametrize(
    ("first", "second", "alerts"), [("2026-03-01", "2026-03-01", 1), ("2026-03-01", "2026-04-01", 2), (None, None, 1)]
)
def test_a_match_with_no_id_at_all_is_neither_lost_nor_doubled(harness, first, second, alerts):
    for timestamp, uploaded in [(1773740000, first), (1773740000, first), (1773740060, second)]:
        details = [{"customerId": "c", "list": "EU", "dateOfUpload": uploaded}]
        harness.receive("rescreen_results", {"timestamp": timestamp, "matchDetails": details})
    assert len(harness.stored(Alert)) == alerts


@pytest.mark.parametrize(("later", "findings"), [(9, []), (3600, []), (86400, ["match_in_doubt"])])
def test_an_undated_match_that_comes_again_is_one_alert_and_much_later_a_finding(harness, later, findings):
    details = [{"customerId": "c", "list": name} for name in ("EU", "UN")]
    for timestamp, listed in [(1773740000, details), (1773740000 + later, details[::-1])]:
        [task] = of_type(harness.receive("rescreen_results", {"timestamp": timestamp, "matchDetails": listed}), Task)
        harness.command(task.command, task.params).run()
    assert (len(harness.stored(Alert)), [each.kind for each in of_type(harness.items, Finding)]) == (1, findings)


def test_a_resent_failure_is_one_finding_and_the_next_days_is_another(harness):
    runs = [{"timestamp": 1773740000 + later, "failedRescreens": 2} for later in (0, 9, 86400)]
    first, resent, next_day = (harness.receive("rescreen_results", run)[0].key for run in runs)
    assert first == resent != next_day


def test_matches_that_are_counted_and_not_given_are_quarantined(harness):
    [item] = harness.receive("rescreen_results", {"customersRescreened": 7, "matchesFound": 2})
    assert isinstance(item, Rejected)


def test_fewer_matches_than_were_counted_are_a_finding(harness):
    items = harness.receive(
        "rescreen_results", {"matchesFound": 3, "matchDetails": [{"customerId": "c", "list": "EU"}]}
    )
    assert sorted(each.kind for each in items) == ["customer_screening", "matches_missing"]


def test_a_rescreen_never_inherits_an_old_decision(harness, request_id):
    old = f"https://screening.invalid/screening/investigation/status/{request_id}"
    details = [{"customerId": "c" * 20, "list": name, "pollingUrl": old} for name in ("EU", "UN")]
    [alert] = harness.receive("rescreen_results", {"operationId": "op", "matchDetails": details})
    assert (len(harness.stored(Alert)), len(alert.matches), "request_id" in alert.extra) == (2, 2, False)


def test_saved_customers_can_be_read_rescreened_and_deleted(harness, sim):
    ask(harness, customer("a/7")).run()
    assert harness.command("get_customer", {"actor": "a/7"}).run()["customerData"]["fullName"] == "Ada Example"
    assert harness.command("screen_profiles", {"profiles": ["DEFAULT"]}).run() == {"operation_id": "operation-1"}
    harness.command("delete_customer", {"actor": "a/7"}).run()
    assert not sim.screening.customers


@pytest.mark.parametrize(("status", "loaded"), [("completed", True), ("failed", False)])
def test_a_private_list_is_followed_to_its_end(harness, sim, status, loaded):
    harness.command("upload_private_list", {"file_name": "a.csv", "content": encoded(b"fullName\nAda Example")}).run()
    [task] = of_type(harness.items, Task)
    follow = harness.command(task.command, task.params)
    with pytest.raises(NotYet):
        follow.run()
    sim.screening.lists.finish("TSK-1", status)
    assert follow.run()["status"] == status
    assert [finding.resolved for finding in of_type(harness.items, Finding)] == [loaded]
    assert ask(harness, customer()).run().hit == loaded


def test_a_match_keeps_its_score_where_the_site_has_switched_list_names_off(harness, request_id):
    reply = {"request_id": request_id, "source_id": "tx/1", "at": "2026-03-01T10:00:00Z"}
    [alert] = harness.receive("screening_replies", reply | {"matchResults": [{"score": "0.77"}]})
    assert (alert.score, alert.matches[0].list_name) == (0.77, "an unnamed list")


@pytest.mark.parametrize("ending", ["", "/", "?tenant=7"])
def test_a_rescreen_takes_its_request_id_from_the_polling_address(harness, ending):
    detail = {"customerId": "c", "pollingUrl": f"https://screening.invalid/investigation/status/r-1{ending}"}
    [alert] = harness.receive("rescreen_results", {"operationId": "op", "matchDetails": [detail]})
    assert alert.source_id == "screening/r-1"


def test_rescreened_customers_never_share_an_alert(harness):
    shared = "https://screening.invalid/screening/investigation/status/r-1"
    details = [{"customerId": name, "list": "EU", "pollingUrl": shared} for name in "ab"]
    alerts = harness.receive("rescreen_results", {"operationId": "op", "matchDetails": details})
    assert [alert.source_id for alert in alerts] == ["screening/op/a", "screening/op/b"]


def test_a_refused_poll_does_not_hide_the_next_decision(harness, sim, url, request_id):
    ask(harness, payment("tx-2", creditor="Sanctioned Holdings")).run()
    play(url, "screening/decide", request_id=list(sim.screening.requests)[-1], decision="block", callback=False)
    sim.faults.active.append(Fault(kind="error", status=400, path=request_id))
    with pytest.raises(Refused):
        harness.poll("screening_statuses")
    assert [item.verdict.action for item in of_type(harness.items, AlertVerdict)] == ["block"]


def test_nor_do_many_for_longer_than_a_poll(harness, sim, url):
    for number in range(16):
        ask(harness, payment(f"tx-{number}", creditor="Sanctioned Holdings")).run()
    *refused, last = sim.screening.requests
    play(url, "screening/decide", request_id=last, decision="block", callback=False)
    sim.faults.active += [Fault(kind="error", status=400, path=each, times=2) for each in refused]
    for expected in ([], ["block"]):
        with pytest.raises(Refused):
            harness.poll("screening_statuses")
        assert [item.verdict.action for item in of_type(harness.items, AlertVerdict)] == expected


def test_each_other_name_is_screened_and_only_the_main_one_is_saved(harness, sim):
    assert ask(harness, customer(other_names=["Sanctioned Person", "Ada Example", " "])).run().hit
    asked = [
        (body["requestData"]["fullName"], body.get("saveForRescreening")) for body in sim.screening.requests.values()
    ]
    assert asked == [("Sanctioned Person", False), ("Ada Example", None)]
    assert [saved["fullName"] for saved in sim.screening.customers.values()] == ["Ada Example"]


def test_other_names_are_screened_beside_a_bulk(harness, sim):
    people = [customer("1"), customer("2", other_names=["Sanctioned Person"]), customer("3")]
    assert batch(harness, "bulk_screening", people)[1].run() == {}
    [alert] = harness.items
    assert (alert.subjects, sim.screening.bulk_sizes) == ((Subject(actor_id="2"),), [2])
