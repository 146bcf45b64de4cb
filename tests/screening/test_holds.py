"""A hold ends when every reason is cleared or any one blocks, however and in whichever order the word comes."""

from concurrent.futures import ThreadPoolExecutor
from itertools import permutations, product

import pytest

from sandbox.driver import eventually
from tests.adapters.iso20022.messages import pacs008, transfer
from tests.screening.support import (
    SANCTIONS_CHECK,
    SCAM_SCORE,
    answered,
    current,
    decide_alert,
    decided,
    decisions_told,
    payment,
    play,
    reasons,
    sanctions_requests,
    screen,
    thetaray_calls_back,
)
from tests.support.scenes import close_case, opened_cases

VERDICTS = {"release": "not_suspicious", "block": "suspicious", "hold": "inconclusive"}


def sanctions_analyst(hub, record, decision, **more):
    thetaray_calls_back(hub, "sanctions")
    [request_id] = sanctions_requests(hub, record)
    play(hub, "thetaray", "screening/decide", {"request_id": request_id, "decision": decision, **more})


def lucinity_analyst(hub, record, decision):
    play(hub, "lucinity", "callback", {"url": f"{hub.url}/v1/inbound/lucinity/events"})
    hub.vendors.lucinity.data.transactions.setdefault(record["source_id"], {})
    said = play(hub, "lucinity", "decide", {"transaction_id": record["source_id"], "decision": decision})
    assert said["statuses"] == [200]


def parked(hub, record):
    return hub.sql("SELECT 1 FROM parked WHERE data::text LIKE %s", [f"%{record['source_id']}%"])


@pytest.mark.parametrize(("words", "order"), list(product(product(VERDICTS, repeat=2), permutations([0, 1]))))
def test_two_verdicts_in_either_order(hub, words, order):
    held = screen(hub, payment(sanctioned=True, scam=True), "both")
    first, second = order

    decide_alert(hub, held["alert_ids"][first], VERDICTS[words[first]])
    assert current(hub, held)["decision"] == ("block" if words[first] == "block" else "hold")
    decide_alert(hub, held["alert_ids"][second], VERDICTS[words[second]])

    expected = "block" if "block" in words else "hold" if "hold" in words else "release"
    assert current(hub, held)["decision"] == expected
    assert current(hub, held)["revision"] == (1 if expected == "hold" else 2)


def test_two_releases_at_the_same_moment_release_once(hub):
    held = [screen(hub, payment(sanctioned=True, scam=True), "both") for _ in range(5)]
    with ThreadPoolExecutor(4) as pool:
        list(
            pool.map(lambda each: decide_alert(hub, each, "not_suspicious"), (a for s in held for a in s["alert_ids"]))
        )

    assert [decisions_told(hub, each, 2) for each in held] == [["hold", "release"]] * 5


@pytest.mark.parametrize("callback", [True, False], ids=["callback", "polling"])
@pytest.mark.parametrize(("word", "decision"), [("approve", "release"), ("block", "block")])
def test_the_vendors_analyst_ends_the_hold(hub, callback, word, decision):
    held = screen(hub, record := payment(sanctioned=True), "both")
    sanctions_analyst(hub, record, word, callback=callback)

    assert decisions_told(hub, held, 2) == ["hold", decision]
    assert screen(hub, record, "both")["decision"] == decision


@pytest.mark.parametrize(("word", "decision"), [("approve", "release"), ("block", "block")])
def test_a_callback_before_the_reply_is_stored(hub, trouble, word, decision):
    trouble.cause(SANCTIONS_CHECK, record := payment(sanctioned=True), "late")
    early = "SELECT 1 FROM parked WHERE kind = 'alert_verdict'"
    with ThreadPoolExecutor(1) as pool:
        asking = pool.submit(screen, hub, record, "both")
        eventually(lambda: sanctions_requests(hub, record), "the call")
        sanctions_analyst(hub, record, word)
        assert len(hub.sql(early)) == 1
        trouble.lift(record)

    [alert_id] = decided(hub, asking.result(), decision)["alert_ids"]
    assert hub.get(f"/v1/alerts/{alert_id}")["verdict"]["action"] == decision
    eventually(lambda: not hub.sql(early), "the callback to be applied")


@pytest.mark.parametrize(("suspicious", "decision"), [(False, "release"), (True, "block")])
def test_closing_the_case_ends_the_hold(hub, suspicious, decision):
    held = screen(hub, payment(sanctioned=True), "both")
    [case_id] = hub.get(f"/v1/alerts/{held['alert_ids'][0]}")["case_ids"]
    case = eventually(lambda: (found := hub.get(f"/v1/cases/{case_id}"))["external_ids"] and found)
    close_case(hub, case, suspicious=suspicious)

    assert decisions_told(hub, held, 2) == ["hold", decision]


def test_a_cleared_alert_does_not_release_while_an_answer_is_missing(hub, trouble):
    trouble.cause(SCAM_SCORE, record := payment(sanctioned=True), "down")
    held = screen(hub, record, "both")
    decide_alert(hub, held["alert_ids"][0], "not_suspicious")
    assert reasons(current(hub, held)) == [("missing", "scam")]

    trouble.lift(record)
    assert decisions_told(hub, held, 2) == ["hold", "release"]


def test_an_action_comes_before_the_outcome_and_a_block_is_final(hub):
    held = screen(hub, payment(scam=True), "both")
    [alert_id] = held["alert_ids"]
    decide_alert(hub, alert_id, "suspicious", action="release")
    decide_alert(hub, alert_id, "inconclusive", action="block")
    decide_alert(hub, alert_id, "not_suspicious")

    assert decisions_told(hub, held, 3) == ["hold", "release", "block"]
    assert reasons(current(hub, held)) == [("alert", alert_id)]
    assert hub.api.post(f"/v1/screenings/{held['id']}/verdicts", json={"outcome": "not_suspicious"}).status_code == 409
    assert [held["record_id"]] in [each["record_ids"] for each in hub.items("/v1/findings")]


@pytest.mark.parametrize("decision", VERDICTS)
def test_a_hold_with_no_alert_takes_a_verdict_itself(hub, decision):
    held = screen(hub, payment(amount="1000000"), "ruled")
    path, verdict = f"/v1/screenings/{held['id']}/verdicts", {"outcome": VERDICTS[decision], "note": "Called her"}

    assert hub.caller("submitter").post(path, json=verdict).status_code == 403
    assert hub.post(path, verdict)["decision"] == decision
    assert [each["note"] for each in hub.items(path)] == ["Called her"]


def test_clearing_a_hit_leaves_a_rule_that_is_not_about_it(hub):
    held = screen(hub, payment(sanctioned=True, amount="1000000"), "ruled")
    decide_alert(hub, held["alert_ids"][0], "not_suspicious")

    assert reasons(current(hub, held)) == [("rule", "large")]


def test_an_analysts_release_does_not_cover_a_hit_that_comes_later(hub, trouble):
    trouble.cause(SANCTIONS_CHECK, record := payment(sanctioned=True, scam=True), "down")
    held = screen(hub, record, "both")
    assert hub.post(f"/v1/screenings/{held['id']}/verdicts", {"outcome": "not_suspicious"})["decision"] == "release"
    assert hub.get(f"/v1/alerts/{held['alert_ids'][0]}")["verdict"] is None

    trouble.lift(record)
    later = answered(hub, held)
    assert (later["decision"], reasons(later)) == ("hold", [("alert", later["answers"][0]["alert_ids"][0])])


@pytest.mark.parametrize("decision", ["release", "block"])
def test_a_payment_decision_decides_the_vendors_own_screening_alert(hub, decision):
    held = screen(hub, record := payment(sanctioned=True), "lucinity")
    lucinity_analyst(hub, record, decision)

    assert current(hub, held)["decision"] == decision
    assert hub.get(f"/v1/alerts/{held['alert_ids'][0]}")["verdict"]["action"] == decision


@pytest.mark.parametrize(
    ("sanctioned", "word", "decision"),
    [(False, "release", "release"), (True, "release", "hold"), (True, "block", "block")],
)
def test_a_payment_decision_moves_the_hold_and_leaves_a_monitoring_alert_open(hub, sanctioned, word, decision):
    record = payment(sanctioned=sanctioned, scam=True)
    record["source_id"] = f"reviewed-{record['source_id']}"
    held = screen(hub, record, "both")
    lucinity_analyst(hub, record, word)

    assert current(hub, held)["decision"] == decision
    assert [hub.get(f"/v1/alerts/{each}")["verdict"] for each in held["alert_ids"]] == [None] * (1 + sanctioned)
    assert parked(hub, record) == []


def test_old_holds_are_listed_and_stay_held(hub):
    old, young = (screen(hub, payment(scam=True), "both") for _ in range(2))
    long_ago = "now() - interval '400 days'"
    hub.sql(f"UPDATE screenings SET decided_at = {long_ago}, deadline_at = {long_ago} WHERE id = %s", [old["id"]])

    assert [each["id"] for each in hub.items("/v1/screenings", decision="hold", older_than_seconds=3600)] == [old["id"]]
    assert hub.items("/v1/screenings", source_id=young["source_id"]) == [young]
    first_page = hub.get("/v1/screenings", decision="hold", limit=1)
    assert hub.get("/v1/screenings", decision="hold", limit=1, cursor=first_page["next"])["items"][0]["id"] == old["id"]


def test_a_screening_that_nobody_concluded_is_held_in_the_end(hub, trouble):
    trouble.cause(SCAM_SCORE, record := payment(), "late")
    with ThreadPoolExecutor(1) as pool:
        pool.submit(screen, hub, record, "both")
        overdue = "UPDATE screenings SET deadline_at = now() WHERE source_id = %s RETURNING id"
        eventually(lambda: hub.sql(overdue, [record["source_id"]]))
        [held] = eventually(lambda: hub.items("/v1/screenings", source_id=record["source_id"]))
        trouble.lift(record)

    assert decisions_told(hub, held, 2) == ["hold", "release"]


def test_an_imported_sanctions_match_becomes_a_case_whose_verdict_is_on_the_payment(hub, tmp_path):
    (path := tmp_path / "payments.xml").write_text(pacs008(transfer(creditor="Sanctioned Example Ltd")))
    imported = hub.run("import", str(path), "--institution", "bank-a")
    assert imported.returncode == 0, imported.stderr

    [stored] = [each for each in hub.items("/v1/transactions") if each["message_type"]]
    [alert] = eventually(lambda: hub.items("/v1/alerts", transaction_id=stored["source_id"]), "the match")
    [case] = eventually(lambda: [each for each in opened_cases(hub) if each["alert_ids"] == [alert["id"]]], "its case")
    assert (alert["matches"][0]["list_name"], case["kind"]) == ("SANDBOX SANCTIONS", "transaction_screening")
    assert case["external_ids"]["oracle"] in hub.vendors.oracle.cases
    close_case(hub, case, suspicious=True)

    verdict = eventually(lambda: hub.get(f"/v1/transactions/{stored['id']}")["verdict"], "the verdict")
    assert (verdict["outcome"], verdict["connection"], verdict["case_id"]) == ("suspicious", "oracle", case["id"])
