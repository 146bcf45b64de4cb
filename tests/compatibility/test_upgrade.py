"""The first release stores work in every state. This version opens that data, and finishes the work once."""

import pytest

from sandbox.driver import eventually
from sandbox.thetaray import Activity
from tests.screening.support import payment, policy
from tests.support.hubs import route, staged
from tests.support.scenes import alert, break_, close_case, customer, opened_cases, payment_to, push_activities

RECORDS = ("actors", "accounts", "transactions", "alerts", "cases")


def case_of(hub, alert_id):
    return hub.get(f"/v1/cases/{hub.get(f'/v1/alerts/{alert_id}')['case_ids'][0]}")


def in_a_case(hub, source_id, source="core", **more):
    alert_id = hub.post(f"/v1/alerts?source={source}", alert(source_id, **more))["id"]
    hub.settle()
    return alert_id


def outcome(hub, alert_id):
    return (hub.get(f"/v1/alerts/{alert_id}")["verdict"] or {}).get("outcome")


def set_status(hub, alert_id, code):
    hub.vendors.oracle.set_status(case_of(hub, alert_id)["external_ids"]["oracle"], code)
    eventually(lambda: case_of(hub, alert_id)["status_code"] == code)


def times_at_oracle(hub, source_id):
    return sum(event["reason"].startswith(f"Alert {source_id} from") for event in hub.vendors.oracle.events)


def make_the_past(hub):
    ids = {}
    number = customer(hub, "ada")
    hub.post("/v1/transactions", payment_to("ada", "to-ada"))
    ids["open"] = in_a_case(hub, "open", subjects=[{"account_number": number}])
    push_activities(hub, Activity(activity_id="closed", customer_id="bo", account_id=None))
    ids["closed"] = hub.items("/v1/alerts", source="monitoring")[0]["id"]
    hub.settle()
    set_status(hub, ids["closed"], "CCFP")
    ids["reopened"] = in_a_case(hub, "reopened", actor="cy")
    for code in ("CCFP", "INV"):
        set_status(hub, ids["reopened"], code)
    ids["outranked"] = in_a_case(hub, "outranked", actor="di")
    hub.post(f"/v1/alerts/{ids['outranked']}/verdicts", {"outcome": "inconclusive"})
    set_status(hub, ids["outranked"], "CCTMM")

    for source in ("core", "cards"):
        for twin in ("twin", "closed-twin"):
            hub.post(f"/v1/actors?source={source}", {"source_id": twin, "kind": "person", "name": f"Example {source}"})
            ids[f"{source}-{twin}"] = in_a_case(hub, twin, source, actor=twin)
    set_status(hub, ids["core-closed-twin"], "CCFP")

    hub.post("/v1/transactions?source=cards", payment_to("ada", "scored", remittance="urgent"))
    hub.settle()
    ids["scored"] = hub.items("/v1/alerts", source="scams")[0]["id"]
    ids["held"] = hub.post("/v1/screenings/transactions", payment(sanctioned=True))
    hub.settle()

    ids["dead"] = in_a_case(hub, "dead", subjects=[{"account_number": "NL02ABNA0123456789"}], extra={"to": "lucinity"})
    break_(hub.vendors.oracle, "lose_reply", path="/event", times=1)
    ids["uncertain"] = in_a_case(hub, "uncertain", actor="ed")
    hub.post("/v1/connections/oracle/pause")
    ids["waiting"] = hub.post("/v1/alerts", alert("waiting", actor="flo"))["id"]
    assert [len(hub.items("/v1/deliveries", state=state)) for state in ("dead", "uncertain", "pending")] == [1, 1, 1]
    return ids


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory, postgres, first_release):
    """The hub, the ids of what the release stored, and the records as the release showed them."""
    with staged(tmp_path_factory.mktemp("hub"), postgres, first_release) as hub:
        names = {"oracle": "oracle_ihub", "monitoring": "thetaray", "scams": "thredd", "lucinity": "lucinity"}
        routes = [
            route("oracle", when="!has(alert.extra.to) && alert.kind != 'scam'"),
            route("lucinity", when="has(alert.extra.to)"),
            route("scams", on="transaction.created", when="transaction.source == 'cards'"),
        ]
        connections = {name: hub.connection(adapter) for name, adapter in names.items()}
        hub.vendors.oracle.switches.text_entity_ids = True  # as the release sends them
        hub.set_up(connections, routes, policies={"payments": policy("monitoring")}).serve()
        ids = make_the_past(hub)
        before = {path: hub.items(f"/v1/{path}") for path in RECORDS}
        hub.stop()
        assert hub.sql("SELECT version_num FROM alembic_version") == [("0001",)]
        hub.code = None
        hub.start()
        after = {path: hub.items(f"/v1/{path}") for path in RECORDS}
        hub.post("/v1/connections/oracle/resume")
        yield hub, ids, (before, after)


def test_every_record_is_as_it_was_but_for_the_corrected_ranking(upgraded):
    _, ids, (before, after) = upgraded
    for path in RECORDS:
        for old, new in zip(before[path], after[path], strict=True):
            if new.get("verdict"):
                del new["verdict"]["under_review"]
            differing = {name for name in old if old[name] != new[name]} - {"linked"}
            assert differing == ({"verdict"} if old["id"] == ids["outranked"] else set()), (path, old["source_id"])


def test_cases_have_their_states_and_verdicts_their_rank(upgraded):
    hub, ids, _ = upgraded
    assert [case_of(hub, ids[name])["state"] for name in ("open", "closed", "reopened", "uncertain")] == [
        "open",
        "closed",
        "reopened",
        "opening",
    ]
    assert hub.get(f"/v1/alerts/{ids['reopened']}")["verdict"]["under_review"]
    assert outcome(hub, ids["outranked"]) == "suspicious"


def test_links_are_built_and_old_cases_take_new_alerts(upgraded):
    hub, ids, _ = upgraded
    assert {each["id"] for each in hub.items("/v1/alerts", actor_id="ada")} == {ids["open"], ids["scored"]}
    assert [each["source_id"] for each in hub.items("/v1/transactions", actor_id="c-1")] == [ids["held"]["source_id"]]
    for name, actor in (("open", "ada"), ("reopened", "cy")):
        assert case_of(hub, in_a_case(hub, f"after-{name}", actor=actor))["id"] == case_of(hub, ids[name])["id"]


def test_waiting_uncertain_and_dead_work_is_finished_once(upgraded):
    hub, ids, _ = upgraded
    [uncertain] = hub.items("/v1/deliveries", state="uncertain")
    [made] = {event["case"] for event in hub.vendors.oracle.events if event["reason"].startswith("Alert uncertain ")}
    hub.post(f"/v1/deliveries/{uncertain['id']}/settle", {"happened": True, "vendor_id": made})
    hub.post("/v1/actors", {"source_id": "gus", "kind": "person", "name": "Gus Example"})
    hub.post(
        "/v1/accounts", {"source_id": "gus", "account_number": "NL02ABNA0123456789", "holders": [{"actor_id": "gus"}]}
    )
    for actor in ("ed", "flo", "gus"):
        [case] = opened_cases(hub, actor_id=actor)
        close_case(hub, case, suspicious=True)
    eventually(lambda: {outcome(hub, ids[name]) for name in ("waiting", "uncertain", "dead")} == {"suspicious"})
    assert [times_at_oracle(hub, name) for name in ("waiting", "uncertain")] == [1, 1]
    assert hub.vendors.thetaray.center.alert("closed")["closes"] == 1


def test_a_held_payment_is_released_by_its_case(upgraded):
    hub, ids, _ = upgraded
    assert hub.get(f"/v1/screenings/{ids['held']['id']}")["decision"] == "hold"
    set_status(hub, ids["held"]["alert_ids"][0], "CCFP")
    assert hub.get(f"/v1/screenings/{ids['held']['id']}")["decision"] == "release"


def test_an_id_that_a_vendor_has_keeps_its_meaning(upgraded):
    hub, ids, _ = upgraded
    hub.post(f"/v1/alerts/{ids['scored']}/verdicts", {"outcome": "suspicious", "typology": "scam"})
    hub.settle()
    assert [label["originalTransactionId"] for label in hub.vendors.thredd.labels] == ["scored"]
    [scored] = hub.items("/v1/transactions", source_id="scored")
    assert (scored["source"], scored["alert_ids"]) == ("cards", [ids["scored"]])


def test_a_case_that_mixes_customers_is_a_finding_and_decides_the_stranger_no_more(upgraded):
    hub, ids, _ = upgraded
    mixed = {case_of(hub, ids[f"core-{twin}"])["id"]: ids[f"cards-{twin}"] for twin in ("twin", "closed-twin")}
    assert dict(each["record_ids"] for each in hub.items("/v1/findings", kind="case_mixes_customers")) == mixed
    assert outcome(hub, ids["cards-closed-twin"]) == "not_suspicious"

    set_status(hub, ids["core-twin"], "CCFP")
    hub.post(f"/v1/alerts/{ids['cards-closed-twin']}/reroute")
    hub.settle()
    for stranger in mixed.values():
        assert (outcome(hub, stranger), case_of(hub, stranger)["subject"]["name"]) == (None, "Example cards")
    assert outcome(hub, ids["core-twin"]) == outcome(hub, ids["core-closed-twin"]) == "not_suspicious"


def test_customers_from_before_are_found_by_name(upgraded):
    found = upgraded[0].get("/v1/search", q="CARDS example")["items"]
    assert sorted(each["source_id"] for each in found) == ["closed-twin", "twin"]
