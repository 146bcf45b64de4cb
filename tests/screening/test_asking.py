"""One call asks every vendor, once, and a vendor that does not answer is never counted as clean."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import httpx
import psutil
import pytest

from sandbox.driver import eventually
from tests.imports.files import report, status, written
from tests.screening.support import (
    SANCTIONS_CHECK,
    SCAM_SCORE,
    answered,
    current,
    decided,
    decisions_told,
    payment,
    reasons,
    sanctions_requests,
    scam_requests,
    screen,
    statuses,
)

PAIRS = list(product(["clean", "hit", "late", "down"], repeat=2))


@pytest.fixture(scope="module")
def matrix(hub, trouble):
    """For each pair of behaviours, the reply, and the screening once both vendors have answered after all."""
    screen(hub, payment(), "both")  # so that the deadline does not pay for logging in
    records = {pair: payment(sanctioned=pair[0] == "hit", scam=pair[1] == "hit") for pair in PAIRS}
    for pair, record in records.items():
        for path, behaviour in zip((SANCTIONS_CHECK, SCAM_SCORE), pair, strict=True):
            if behaviour in ("late", "down"):
                trouble.cause(path, record, behaviour)
    with ThreadPoolExecutor(len(PAIRS)) as pool:
        replies = list(pool.map(lambda record: screen(hub, record, "hasty"), records.values()))
    for record in records.values():
        trouble.lift(record)
    return {pair: (records[pair], reply, answered(hub, reply)) for pair, reply in zip(PAIRS, replies, strict=True)}


@pytest.mark.parametrize("pair", PAIRS, ids="-".join)
def test_only_two_clean_answers_release(hub, matrix, pair):
    record, reply, later = matrix[pair]
    missing = [name for name, did in zip(("sanctions", "scam"), pair, strict=True) if did in ("late", "down")]

    assert statuses(reply) == list(pair)
    assert reply["decision"] == ("release" if pair == ("clean", "clean") else "hold")
    assert len(reply["alert_ids"]) == pair.count("hit")
    assert set(reasons(reply)) == {("missing", name) for name in missing} | {("alert", a) for a in reply["alert_ids"]}
    assert [answer["name"] for answer in reply["answers"] if answer["counted_as"] == "hold"] == missing

    assert later["decision"] == ("hold" if "hit" in pair else "release")
    assert reasons(later) == [("alert", alert_id) for alert_id in reply["alert_ids"]]
    assert (len(sanctions_requests(hub, record)), len(scam_requests(hub, record))) == (1, 1)
    expected = list(dict.fromkeys([reply["decision"], later["decision"]]))
    assert decisions_told(hub, reply, len(expected)) == expected


def test_all_four_products_answer_one_call(hub):
    reply = screen(hub, payment(sanctioned=True, scam=True, amount="9999"), "everyone")

    services = ["sanctions.screening", "sanctions.rules", "scam.scoring", "lucinity.screening"]
    assert [(answer["service"], answer["status"]) for answer in reply["answers"]] == [(s, "hit") for s in services]
    assert [answer["score"] for answer in reply["answers"]] == [0.93, 0.8, 0.93, None]
    assert all(answer["ms"] >= 0 for answer in reply["answers"])
    kinds = [hub.get(f"/v1/alerts/{alert_id}")["kind"] for alert_id in reply["alert_ids"]]
    assert kinds == ["transaction_screening", "transaction_monitoring", "scam", "transaction_screening"]


def test_an_unintelligible_answer_holds(hub, trouble):
    trouble.cause(SCAM_SCORE, record := payment(), "garbled")
    reply = screen(hub, record, "both")

    assert (reply["decision"], statuses(reply), reasons(reply)) == ("hold", ["clean", "failed"], [("missing", "scam")])
    assert hub.get(f"/v1/deliveries/{reply['answers'][1]['delivery_id']}")["state"] == "uncertain"


def test_a_check_that_an_operator_sends_again_counts(hub, trouble):
    trouble.cause(SCAM_SCORE, record := payment(scam=True), "garbled")
    reply = screen(hub, record, "both")
    trouble.lift(record)
    hub.post(f"/v1/deliveries/{reply['answers'][1]['delivery_id']}/discard")
    assert current(hub, reply)["decision"] == "hold"
    again = hub.post(f"/v1/deliveries/{reply['answers'][1]['delivery_id']}/resend", {"allow_repeat": True})

    later = answered(hub, reply)
    assert (later["answers"][1]["delivery_id"], reasons(later)) == (again["id"], [("alert", later["alert_ids"][0])])


def test_a_payment_that_a_vendor_cannot_take_holds_and_says_why(hub):
    reply = screen(hub, payment(occurred_at="2020-01-01T00:00:00Z"), "both")

    assert (reply["decision"], statuses(reply)) == ("hold", ["clean", "failed"])
    assert "historical" in reply["answers"][1]["note"]


def test_a_policy_may_release_without_a_vendor_and_a_late_hit_then_holds(hub, trouble):
    trouble.cause(SCAM_SCORE, record := payment(scam=True), "down")
    reply = screen(hub, record, "lenient")
    assert (reply["decision"], [answer["counted_as"] for answer in reply["answers"]]) == ("release", [None, "release"])

    trouble.lift(record)
    assert decided(hub, reply, "hold")["revision"] == 2
    assert decisions_told(hub, reply, 2) == ["release", "hold"]
    found = [each for each in hub.items("/v1/findings") if each["kind"] == "release_overturned"]
    assert [each["record_ids"] for each in found] == [[reply["record_id"]]]


@pytest.mark.parametrize(
    ("how", "decision", "rule"),
    [
        ({}, "release", None),
        ({"sanctioned": True}, "hold", None),
        ({"sanctioned": True, "scam": True}, "block", "both"),
        ({"sanctioned": True, "scam": True, "amount": "0.50"}, "release", "tiny"),
        ({"amount": "1000000"}, "hold", "large"),
    ],
)
def test_the_first_rule_that_matches_decides(hub, how, decision, rule):
    reply = screen(hub, payment(**how), "ruled")
    assert (reply["decision"], reply["rule"]) == (decision, rule)


def test_a_rule_that_cannot_be_evaluated_holds_visibly(hub):
    reply = screen(hub, payment(purpose="odd"), "ruled")

    assert (reply["decision"], reasons(reply)) == ("hold", [("fault", "faulty")])
    [finding] = [each for each in hub.items("/v1/findings") if each["kind"] == "policy_fault"]
    assert (finding["details"]["rule"], finding["record_ids"]) == ("faulty", [reply["record_id"]])


def test_a_late_answer_goes_through_the_rules(hub, trouble):
    trouble.cause(SCAM_SCORE, record := payment(sanctioned=True, scam=True), "down")
    reply = screen(hub, record, "ruled")
    assert (reply["decision"], reply["rule"]) == ("hold", None)

    trouble.lift(record)
    assert reasons(decided(hub, reply, "block")) == [("rule", "both")]


def test_the_same_payment_at_the_same_moment_is_scored_once(hub):
    record = payment(scam=True)
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda _: screen(hub, record, "both"), range(8)))

    assert replies == [screen(hub, record, "both")] * 8
    assert (replies[0]["decision"], replies[0]["revision"]) == ("hold", 1)
    assert (len(sanctions_requests(hub, record)), len(scam_requests(hub, record))) == (1, 1)


@pytest.mark.parametrize("first_sent_to", ["/v1/screenings/transactions?policy=both", "/v1/transactions"])
@pytest.mark.parametrize(
    "change", [{"amount": {"value": "1", "currency": "EUR"}}, {"creditor": {"name": "Bo"}}, {"remittance": "Other"}]
)
def test_the_same_id_with_other_content_is_a_conflict(hub, first_sent_to, change):
    hub.post(first_sent_to, record := payment())
    reply = hub.api.post("/v1/screenings/transactions?policy=both", json=record | change)

    assert reply.status_code == 409
    assert reply.json()["detail"].endswith(f"differs in: {next(iter(change))}")
    assert [each["version"] for each in hub.items("/v1/transactions", source_id=record["source_id"])] == [1]


def test_a_payment_takes_the_status_report_that_came_before_it(hub, tmp_path):
    record = payment(references={"message_id": "M-early", "end_to_end_id": "E-early"})
    imported = hub.run(
        "import",
        "--institution",
        "bank-a",
        str(written(tmp_path, "report.xml", report("M-early", status("RJCT", "E-early")))),
    )
    assert imported.returncode == 0, imported.stderr

    screening = screen(hub, record, "both")

    assert screening["decision"] == "release"
    assert hub.get(f"/v1/transactions/{screening['record_id']}")["status"] == "rejected"
    assert screen(hub, record, "both") == screening


def test_a_retry_does_not_undo_what_became_of_the_payment(hub):
    first = screen(hub, record := payment(), "both")
    hub.post("/v1/transactions", record | {"status": "completed"})

    assert screen(hub, record, "both") == first
    assert hub.get(f"/v1/transactions/{first['record_id']}")["status"] == "completed"
    assert hub.api.post("/v1/screenings/transactions?policy=ruled", json=record).status_code == 409


@pytest.mark.parametrize("route_first", [True, False])
def test_a_route_and_a_policy_share_one_check(hub, route_first):
    record = payment(sanctioned=True, purpose="routed")
    if route_first:
        hub.post("/v1/transactions", record)
    reply = screen(hub, record, "both")

    assert (statuses(reply), len(reply["alert_ids"])) == (["hit", "clean"], 1)
    assert len(hub.sql("SELECT 1 FROM deliveries WHERE record_id = %s", [reply["record_id"]])) == 2
    assert (len(sanctions_requests(hub, record)), len(scam_requests(hub, record))) == (1, 1)


def test_a_routes_answer_about_other_parties_is_not_adopted(hub):
    hub.post("/v1/transactions", record := payment(purpose="routed"))
    hub.post("/v1/transactions", changed := record | {"creditor": {"name": "Sanctioned Example Ltd"}})

    assert hub.api.post("/v1/screenings/transactions?policy=both", json=changed).status_code == 409


def test_both_legs_of_an_on_us_payment_are_scored_and_hold(hub):
    record = payment(scam=True)
    record["creditor"] |= {"actor_id": "c-2", "account_id": "a-2"}
    reply = screen(hub, record, "both")

    assert (len(scam_requests(hub, record)), len(reasons(reply))) == (2, 2)


def test_an_actor_is_screened_again_only_when_it_changes(hub):
    address = {"city": "Utrecht", "country": "NL"}
    actor = {"source_id": "applicant-1", "kind": "person", "name": "Ada Example", "addresses": [address]}
    first = hub.post("/v1/screenings/actors?policy=onboarding", actor)
    changed = hub.post("/v1/screenings/actors?policy=onboarding", actor | {"name": "Ada Sanctioned"})

    assert (first["decision"], changed["decision"], changed["record_id"]) == ("release", "hold", first["record_id"])
    assert hub.post("/v1/screenings/actors?policy=onboarding", actor | {"name": "Ada Sanctioned"}) == changed
    assert hub.get(f"/v1/alerts/{changed['alert_ids'][0]}")["kind"] == "customer_screening"
    assert len(sanctions_requests(hub, actor)) == 2


def test_a_masked_connection_sees_no_more_when_the_api_calls_it(hub):
    screen(hub, record := payment(), "masked")
    [sent] = [str(hub.vendors.thetaray.screening.requests[each]) for each in sanctions_requests(hub, record)]

    assert "Fictional Trading BV" in sent
    assert "Ada Example" not in sent


def test_a_paused_connection_is_asked_once_it_resumes(hub):
    hub.post("/v1/connections/scam/pause")
    reply = screen(hub, record := payment(), "both")
    assert (statuses(reply), reply["answers"][1]["note"]) == (["clean", "down"], "the connection is paused")
    assert scam_requests(hub, record) == []

    hub.post("/v1/connections/scam/resume")
    assert statuses(decided(hub, reply, "release")) == ["clean", "clean"]


def test_failures_open_the_breaker_and_later_payments_do_not_wait(hub, trouble):
    trouble.cause(SANCTIONS_CHECK, failing := payment(), "down")
    screen(hub, failing, "fragile")
    eventually(lambda: hub.sql("SELECT 1 FROM connections WHERE name = 'fragile' AND blocked_until > now()"))
    reply = screen(hub, record := payment(), "fragile")

    assert (reply["decision"], reply["answers"][0]["note"]) == ("hold", "the connection's breaker is open")
    assert sanctions_requests(hub, record) == []


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("transactions", payment(), 422, "policy: name one of: both, hasty"),
        ("transactions?policy=onboarding", payment(), 422, "policy: name one of"),
        ("transactions?policy=both", {"source_id": "x"}, 422, "amount"),
        ("transactions?policy=both", [payment()], 422, "dictionary"),
    ],
)
def test_a_bad_request_names_its_cause(hub, path, body, status, words):
    reply = hub.api.post(f"/v1/screenings/{path}", json=body)
    assert (reply.status_code, words in reply.json()["detail"]) == (status, True)


def test_another_institution_sees_neither_policies_nor_screenings(hub):
    screening, other = screen(hub, payment(), "both"), hub.caller("admin", "bank-b")

    assert other.post("/v1/screenings/transactions?policy=both", json=payment()).status_code == 422
    assert other.get(f"/v1/screenings/{screening['id']}").status_code == 404
    assert other.post(f"/v1/screenings/{screening['id']}/verdicts", json={"outcome": "suspicious"}).status_code == 404
    assert other.get("/v1/screenings").json()["items"] == []
    assert other.get("/v1/comparison?a=sanctions&b=scam").json()["detail"] == "a: there is no connection sanctions"


def test_a_call_past_the_deadline_keeps_its_lease(hub, trouble):
    trouble.cause(SCAM_SCORE, record := payment(), "late")
    reply = screen(hub, record, "hasty")
    renewed = "SELECT 1 FROM deliveries WHERE id = %s AND lease_until > created_at + interval '12 s' AND attempts = 0"
    eventually(lambda: hub.sql(renewed, [reply["answers"][1]["delivery_id"]]), "a renewal")
    trouble.lift(record)

    assert statuses(decided(hub, reply, "release")) == ["clean", "clean"]


def test_after_a_crash_the_payment_is_held_and_not_scored_again(hub, trouble):
    record = payment(sanctioned=True)
    for path in (SANCTIONS_CHECK, SCAM_SCORE):
        trouble.cause(path, record, "late")
    with ThreadPoolExecutor(1) as pool:
        interrupted = pool.submit(screen, hub, record, "both")
        eventually(lambda: sanctions_requests(hub, record) and scam_requests(hub, record), "both calls")
        parts = psutil.Process(hub.process.pid).children()
        for pid in [hub.process.pid, *(part.pid for part in parts if "python" in part.cmdline()[0])]:
            os.kill(pid, signal.SIGKILL)
        hub.process.wait()
        assert isinstance(interrupted.exception(), httpx.TransportError)
    trouble.lift(record)
    hub.start()
    hub.sql("UPDATE deliveries SET lease_until = now() WHERE lease IS NOT NULL AND kind = 'screening'")
    reply = screen(hub, record, "both")

    assert reply["decision"] == "hold"
    eventually(lambda: statuses(current(hub, reply)) == ["hit", "failed"], "a worker to take over")
    assert (len(sanctions_requests(hub, record)), len(scam_requests(hub, record))) == (1, 1)
