"""A release covers what was read, as it was then, and ends with later word against it."""

import asyncio
import time
import uuid
from datetime import UTC, datetime

import pytest

from sandbox.driver import eventually
from tests.screening.support import (
    answered,
    current,
    decide_alert,
    decided,
    payment,
    play,
    reasons,
    sanctions_requests,
    screen,
)


def person(name, **more):
    fields = {"kind": "person", "name": name, "addresses": [{"city": "Utrecht", "country": "NL"}]}
    return {"source_id": f"c-{uuid.uuid4().hex[:8]}", **fields, **more}


def screen_actor(hub, actor, policy="onboarding"):
    return hub.post(f"/v1/screenings/actors?policy={policy}", actor)


def overturned(hub, screening):
    found = hub.items("/v1/findings", kind="release_overturned")
    return [each for each in found if each["details"]["screening"] == screening["id"]]


def test_a_released_payment_that_changes_is_held_screened_anew_and_reported(hub):
    released = screen(hub, record := payment(), "both")
    assert hub.post("/v1/transactions", record | {"status": "completed"})["status"] == "updated"
    assert (current(hub, released)["revision"], overturned(hub, released)) == (1, [])

    assert hub.post("/v1/transactions", record | {"creditor": {"name": "Sanctioned Other", "account_number": "7"}})
    assert current(hub, released)["decision"] == "hold"
    assert [kind for kind, _ in reasons(answered(hub, released))] == ["alert"]
    assert len(overturned(hub, released)) == 1
    assert hub.api.post("/v1/screenings/transactions?policy=both", json=record).status_code == 409


@pytest.mark.parametrize(("policy", "hitting"), [("both", {"scam": True}), ("rules", {"amount": "9999"})])
def test_a_vendor_that_knows_a_hit_only_by_its_payment_raises_another_for_the_new_content(hub, policy, hitting):
    held = screen(hub, record := payment(**hitting), policy)
    hub.post("/v1/transactions", record | {"purpose": "changed"})
    decide_alert(hub, held["alert_ids"][0], "not_suspicious")
    [(_, second)] = reasons(answered(hub, held))
    assert second != held["alert_ids"][0]
    decide_alert(hub, second, "not_suspicious")
    assert current(hub, held)["decision"] == "release"


def test_a_correction_does_not_clear_the_hit_on_what_it_said_before(hub):
    held = screen(hub, record := payment(sanctioned=True), "both")
    hub.post("/v1/transactions", payment(source_id=record["source_id"]))
    assert reasons(answered(hub, held)) == [("alert", held["alert_ids"][0])]


def test_a_reference_that_leads_nowhere_holds_until_its_customer_arrives(hub):
    clean, listed = person("Clean Example"), person("Harmless Example", other_names=["Sanctioned Alias"])
    held = [screen(hub, payment(ultimate_creditor={"actor_id": it["source_id"]}), "both") for it in (clean, listed)]
    assert [reasons(each) for each in held] == [[("unread", "ultimate_creditor.actor_id")]] * 2
    hub.post("/v1/actors", [clean, listed])
    decided(hub, held[0], "release")
    assert [kind for kind, _ in reasons(answered(hub, held[1]))] == ["alert"]


def test_a_customer_who_is_renamed_while_a_payment_is_held_is_read_before_it_goes(hub):
    hub.post("/v1/actors", customer := person("Ada Example"))
    record = payment(sanctioned=True, initiating_party={"name": "A. Example", "actor_id": customer["source_id"]})
    held = screen(hub, record, "both")
    hub.post("/v1/actors", customer | {"name": "Exposed Example"})
    decide_alert(hub, held["alert_ids"][0], "not_suspicious")
    assert (answered(hub, held)["decision"], current(hub, held)["revision"]) == ("hold", 1)


def test_what_goes_unread_holds_unless_the_policy_names_it_or_another_screener_reads_it(hub):
    more = {
        "ultimate_creditor": {"name": "Far Example"},
        "agents": [{"role": "intermediary_agent", "name": "Mid Bank"}],
    }
    held, allowed, read = (screen(hub, payment(**more), name) for name in ("lucinity", "lax", "everyone"))
    fields = ["agents.0.name", "ultimate_creditor.name"]
    assert sorted(reasons(held)) == [("unread", field) for field in fields]
    assert allowed["decision"] == read["decision"] == "release"
    assert all({"field": field, "holds": False} in allowed["unread"] for field in fields)
    assert not {each["field"] for each in read["unread"]} & set(fields)
    assert hub.post(f"/v1/screenings/{held['id']}/verdicts", {"outcome": "not_suspicious"})["decision"] == "release"


def test_a_masked_name_is_unread_and_a_scorer_claims_nothing(hub):
    assert reasons(screen(hub, payment(), "masked")) == [("unread", "debtor.name")]
    scored = screen(hub, payment(ultimate_creditor={"actor_id": "nobody"}), "trial")
    assert (scored["decision"], scored["unread"]) == ("release", [])


@pytest.mark.parametrize(("amount", "left"), [("100001", [("rule", "either")]), ("100000", [])])
def test_clearing_a_hit_clears_no_rule_that_would_hold_without_it(hub, amount, left):
    held = screen(hub, payment(sanctioned=True, amount=amount), "either")
    decide_alert(hub, held["alert_ids"][0], "not_suspicious")
    assert reasons(current(hub, held)) == left


def test_an_alert_that_holds_a_payment_has_that_payments_case(hub):
    old = hub.post("/v1/alerts", {"source_id": uuid.uuid4().hex, "subjects": [{"actor_id": "c-1"}]})["id"]
    held = [screen(hub, payment(amount="9999"), "rules") for _ in range(2)]
    alert_ids = [old, *(each["alert_ids"][0] for each in held)]
    assert len({hub.get(f"/v1/alerts/{each}")["case_ids"][0] for each in alert_ids}) == 3

    mixed = hub.post("/v1/cases", {"source_id": uuid.uuid4().hex, "alerts": alert_ids})["id"]
    hub.post(f"/v1/cases/{mixed}/verdicts", {"outcome": "not_suspicious"})
    assert [current(hub, each)["decision"] for each in held] == ["hold", "hold"]


def test_each_leg_of_an_on_us_payment_needs_its_own_decision(hub):
    record = payment(creditor={"name": "Sanctioned Example", "actor_id": "c-2", "account_id": "a-2"})
    record["debtor"]["name"] = "Sanctioned Payer"
    held = screen(hub, record, "lucinity")
    play(hub, "lucinity", "callback", {"url": f"{hub.url}/v1/inbound/lucinity/events"})
    for leg, decision in (("", "hold"), ("~inbound", "release")):
        play(hub, "lucinity", "decide", {"transaction_id": record["source_id"] + leg, "decision": "Release"})
        assert current(hub, held)["decision"] == decision


def test_a_list_match_from_elsewhere_holds_and_a_block_that_is_heard_of_late_blocks(hub):
    released = screen(hub, record := payment(), "both")
    about = {"transactions": [record["source_id"]]}
    monitoring = hub.post("/v1/alerts", {"source_id": uuid.uuid4().hex, **about})["id"]
    decide_alert(hub, monitoring, "suspicious")
    assert current(hub, released)["decision"] == "release"

    match = hub.post("/v1/alerts", {"source_id": uuid.uuid4().hex, "kind": "transaction_screening", **about})["id"]
    assert reasons(current(hub, released)) == [("alert", match)]
    decide_alert(hub, match, "not_suspicious")
    decide_alert(hub, match, "suspicious", decided_at="2020-01-01T00:00:00Z")
    assert current(hub, released)["decision"] == "block"


def test_a_blocked_customer_is_not_freed_by_another_spelling(hub):
    released = screen_actor(hub, customer := person("Ivo Example"))
    held = screen_actor(hub, customer | {"name": "Sanctioned Ivo"})
    hub.post(f"/v1/screenings/{held['id']}/verdicts", {"outcome": "suspicious"})
    decide_alert(hub, held["alert_ids"][0], "not_suspicious")
    for again in (screen_actor(hub, customer | {"name": "Iwo Example"}), current(hub, released)):
        assert reasons(again) == [("blocked_before", held["id"])]


def test_a_customer_who_changes_or_whose_answer_expires_is_screened_anew(hub):
    first = screen_actor(hub, customer := person("Ada Example"), "brief")
    time.sleep(1)
    second = screen_actor(hub, customer, "brief")
    assert (second["id"] != first["id"], second["decision"]) == (True, "release")
    assert second["answers"][0]["delivery_id"] != first["answers"][0]["delivery_id"]

    hub.post("/v1/actors", customer | {"name": "Sanctioned Ada"})
    eventually(lambda: current(hub, second)["alert_ids"], "the new name to be screened")
    assert current(hub, second)["decision"] == "hold"


def test_thetarays_own_decision_is_still_polled_after_a_verdict_in_the_hub(hub):
    held = screen(hub, record := payment(sanctioned=True), "both")
    decide_alert(hub, held["alert_ids"][0], "not_suspicious")
    [request_id] = sanctions_requests(hub, record)
    play(hub, "thetaray", "screening/decide", {"request_id": request_id, "decision": "block", "callback": False})
    assert decided(hub, held, "block")["revision"] == 3


def test_a_verdict_does_not_clear_what_its_alert_gains_later_and_a_correction_frees_the_wrong_payment(hub):
    records = [payment(), payment()]
    first, second = (screen(hub, each, "both") for each in records)
    alert = {
        "source_id": uuid.uuid4().hex,
        "transactions": [records[0]["source_id"]],
        "matches": [{"list_name": "PEP"}],
    }
    alert_id = hub.post("/v1/alerts", alert)["id"]
    decide_alert(hub, alert_id, "not_suspicious")
    hub.post("/v1/alerts", alert | {"title": "Only a title"})
    assert current(hub, first)["decision"] == "release"

    hub.post("/v1/alerts", alert | {"matches": [{"list_name": "PEP"}, {"list_name": "OFAC"}]})
    assert current(hub, first)["decision"] == "hold"
    hub.post("/v1/alerts", alert | {"transactions": [records[1]["source_id"]]})
    assert [current(hub, each)["decision"] for each in (first, second)] == ["release", "hold"]


def test_a_reference_means_a_customer_of_the_payments_own_source_with_all_his_names(hub):
    hub.post("/v1/actors", customer := person("Clean Example"))
    hub.post("/v1/actors?source=cards", customer | {"name": "I. Example", "last_name": "Sanctioned"})
    record = payment(ultimate_creditor={"actor_id": customer["source_id"]})
    assert screen(hub, record, "both")["decision"] == "release"
    assert screen(hub, record, "both&source=cards")["answers"][0]["status"] == "hit"


@pytest.mark.parametrize("name", [None, "NOTPROVIDED", "****"])
def test_a_party_with_only_a_number_or_a_placeholder_is_unread_until_its_account_arrives(hub, name):
    number = str(uuid.uuid4().int)[:10]
    held = screen(hub, payment(ultimate_creditor={"name": name, "account_number": number}), "both")
    assert reasons(held) == [("unread", "ultimate_creditor.account_number")]
    hub.post("/v1/actors", customer := person("Clean Example"))
    account = {"source_id": number, "account_number": number, "holders": [{"actor_id": customer["source_id"]}]}
    hub.post("/v1/accounts", account)
    decided(hub, held, "release")


def test_a_case_managers_late_release_does_not_reach_a_hit_that_it_did_not_have_yet(hub):
    hub.post("/v1/actors", customer := person("Ada Example"))
    own = {"actor_id": customer["source_id"], "account_id": customer["source_id"]}
    account = {"account_number": "NL02ABNA0123456789", "currency": "EUR", "holders": [{"actor_id": own["actor_id"]}]}
    hub.post("/v1/accounts", {"source_id": own["account_id"], **account})
    record = payment(scam=True, source_id=f"reviewed-{uuid.uuid4().hex[:8]}", debtor=own)
    held = screen(hub, record, "both")
    hub.settle()
    assert hub.get(f"/v1/alerts/{held['alert_ids'][0]}")["external_ids"], hub.items("/v1/deliveries", state="dead")
    event = hub.vendors.lucinity.casework.decide(record["source_id"], "Release")
    hub.post("/v1/transactions", record | {"purpose": "changed"})
    first, second = answered(hub, held)["alert_ids"]
    hub.settle()
    play(hub, "lucinity", "callback", {"url": f"{hub.url}/v1/inbound/lucinity/events"})
    assert asyncio.run(hub.vendors.lucinity.webhooks.deliver(event)) == [200]
    assert reasons(current(hub, held)) == [("alert", second)] != [("alert", first)]


@pytest.mark.parametrize("how", ["an unknown id", "another's id", "a number that two have"])
@pytest.mark.parametrize("owner", ["Sanctioned Owner", "Clean Example"])
def test_whoever_owns_a_partys_number_must_be_read_though_the_party_is_not_taken_for_theirs(hub, how, owner):
    number, actors = str(uuid.uuid4().int)[:10], [person("Clean Example"), person(owner)]
    numbers = [number if how == "a number that two have" else f"9{number}", number]
    accounts = [
        {"source_id": actor["source_id"], "account_number": each, "holders": [{"actor_id": actor["source_id"]}]}
        for actor, each in zip(actors, numbers, strict=True)
    ]
    hub.post("/v1/actors", actors)
    hub.post("/v1/accounts", accounts)
    account_id = {"an unknown id": "unknown", "another's id": actors[0]["source_id"]}.get(how)
    party = {"name": "Clean Example", "account_id": account_id, "account_number": number}
    expected = [] if owner == "Clean Example" else [("unread", "ultimate_creditor.account_number")]
    assert reasons(screen(hub, payment(ultimate_creditor=party), "both")) == expected


def lucinity_decides(hub, record, decision, seconds_ago=0):
    play(hub, "lucinity", "callback", {"url": f"{hub.url}/v1/inbound/lucinity/events"})
    data = {"id": "CLC-1", "transactionId": record["source_id"], "decision": decision}
    event = {"name": "case.transaction.decision.updated", "createdAt": int(1000 * (time.time() - seconds_ago))}
    assert asyncio.run(hub.vendors.lucinity.webhooks.deliver(event | {"data": data})) == [200]


@pytest.mark.parametrize("when", ["came before", "is dated long before", "is dated before a correction"])
def test_a_release_does_not_clear_a_hit_that_did_not_exist_yet(hub, when):
    record = payment(sanctioned=True)
    if when == "came before":
        lucinity_decides(hub, record, "RELEASE")
    elif when == "is dated before a correction":
        hub.post("/v1/transactions", [payment(source_id=record["source_id"]), record])
    held = screen(hub, record, "lucinity")
    if when != "came before":
        lucinity_decides(hub, record, "RELEASE", 600 if when == "is dated long before" else 30)
    eventually(lambda: not hub.sql("SELECT FROM parked WHERE waits_for = %s", [record["source_id"]]))
    assert current(hub, held)["decision"] == "hold"
    lucinity_decides(hub, record, "RELEASE")
    assert current(hub, held)["decision"] == "release"


def test_a_block_that_came_before_its_payment_is_in_the_first_answer(hub):
    lucinity_decides(hub, record := payment(), "BLOCK")
    assert [screen(hub, record, "lucinity")[name] for name in ("decision", "revision")] == ["block", 1]


def test_a_check_in_doubt_does_not_keep_a_correction_from_being_screened(hub):
    released = screen(hub, record := payment(), "both")
    hub.sql("UPDATE deliveries SET state = 'uncertain' WHERE record_id = %s", [released["record_id"]])
    hub.post("/v1/transactions", payment(sanctioned=True, source_id=record["source_id"]))
    assert [kind for kind, _ in reasons(answered(hub, released))] == ["alert"]


def test_an_account_speaks_for_a_party_with_no_name_by_its_own_name_and_all_its_owners(hub):
    hub.post("/v1/actors", owner := person("Clean Example"))
    account = {"source_id": owner["source_id"], "holders": [{"actor_id": owner["source_id"]}]}
    hub.post("/v1/accounts", account)
    released = screen(hub, payment(ultimate_creditor={"account_id": owner["source_id"]}), "both")
    hub.post("/v1/accounts", account | {"holders": [*account["holders"], {"actor_id": "new", "role": "joint_owner"}]})
    assert (released["decision"], reasons(answered(hub, released))) == (
        "release",
        [("unread", "ultimate_creditor.account_id")],
    )
    hub.post("/v1/accounts", account | {"name": "Sanctioned Trust"})
    assert [kind for kind, _ in reasons(answered(hub, released))] == ["alert"]


def test_a_repeat_that_finds_new_names_waits_for_their_answers(hub):
    customer = person("Clean Example", other_names=["Harmless Alias"])
    record = payment(ultimate_creditor={"name": "Clean Example", "actor_id": customer["source_id"]})
    hub.post("/v1/actors", customer | {"other_names": []})
    screen(hub, record, "both")
    hub.post("/v1/actors", customer)
    assert [screen(hub, record, "both")[name] for name in ("decision", "revision")] == ["release", 3]


@pytest.mark.parametrize(("late", "direction"), [("creditor", "inbound"), ("debtor", "outbound")])
def test_a_scorer_is_asked_about_the_leg_that_a_late_account_adds_and_its_first_answer_counts_on(hub, late, direction):
    number, known = uuid.uuid4().hex[:10], {"name": "Ada Example", "account_number": "7", "actor_id": "c-1"}
    parties = {"debtor": known, "creditor": known, late: {"name": "Bo Example", "account_number": number}}
    held = screen(hub, record := payment(scam=True, **parties), "both")
    hub.post("/v1/actors", owner := person("Bo Example"))
    hub.post(
        "/v1/accounts", {"source_id": number, "account_number": number, "holders": [{"actor_id": owner["source_id"]}]}
    )
    decide_alert(hub, held["alert_ids"][0], "not_suspicious")
    [(_, second)] = reasons(answered(hub, held))
    scored = [each["direction"] for each in hub.vendors.thredd.scored if record["source_id"] in each["transactionId"]]
    assert (len(scored), scored[-1], len(sanctions_requests(hub, record))) == (2, direction, 1)
    decide_alert(hub, second, "not_suspicious")
    assert screen(hub, record, "both")["decision"] == "release"


@pytest.mark.parametrize("decided_on", ["screenings", "cases"])
def test_a_verdict_that_comes_late_or_twice_clears_no_hit_from_after_its_date(hub, decided_on):
    held = screen(hub, record := payment(sanctioned=True), "both")
    target = held["id"] if decided_on == "screenings" else hub.get(f"/v1/alerts/{held['alert_ids'][0]}")["case_ids"][0]
    verdict = {"outcome": "not_suspicious", "decided_at": datetime.now(UTC).isoformat()}
    hub.post("/v1/transactions", record | {"creditor": {"name": "Sanctioned Other", "account_number": "7"}})
    [second] = set(answered(hub, held)["alert_ids"]) - set(held["alert_ids"])
    for _ in range(2):
        hub.post(f"/v1/{decided_on}/{target}/verdicts", verdict)
        assert reasons(current(hub, held)) == [("alert", second)]


@pytest.mark.parametrize(
    ("alias", "decision", "state"), [("Sanctioned Alias", "hold", "open"), ("Bo", "release", "withdrawn")]
)
def test_a_customer_who_comes_after_a_release_is_read_though_the_party_has_a_name(hub, alias, decision, state):
    customer = person("Clean Example", other_names=[alias])
    party = {"name": "Clean Example", "actor_id": customer["source_id"]}
    released = screen(hub, payment(ultimate_creditor=party), "both")
    hub.post("/v1/actors", customer)
    assert (released["decision"], answered(hub, released)["decision"]) == ("release", decision)
    found = hub.items("/v1/findings", kind="release_overturned", state=state)
    assert released["id"] in [each["details"]["screening"] for each in found]


def test_an_account_that_comes_after_a_release_has_its_owner_read_though_only_its_number_was_given(hub):
    owner, number = person("Sanctioned Owner"), str(uuid.uuid4().int)[:10]
    hub.post("/v1/actors", owner)
    released = screen(hub, payment(ultimate_creditor={"name": "Clean Example", "account_number": number}), "both")
    holders = [{"actor_id": owner["source_id"]}]
    hub.post("/v1/accounts", {"source_id": number, "account_number": number, "holders": holders})
    assert (released["decision"], answered(hub, released)["decision"]) == ("release", "hold")
    assert len(overturned(hub, released)) == 1


@pytest.mark.parametrize("name", ["S********* I**", "XXXXXX", "????? ???"])
def test_a_name_that_came_masked_is_unread(hub, name):
    hub.post("/v1/actors", customer := person(name))
    for party, field in (({"name": name}, "name"), ({"actor_id": customer["source_id"]}, "actor_id")):
        held = screen(hub, payment(ultimate_creditor=party), "both")
        assert reasons(held) == [("unread", f"ultimate_creditor.{field}")]
    assert reasons(screen_actor(hub, customer)) == [("unread", "name")]
