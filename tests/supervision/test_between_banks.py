"""Warnings between banks, masked connections, and what the supervisor sees."""

import csv
import io
import json

import pytest

from sandbox.driver import eventually
from sandbox.thetaray import Activity, common
from tests.support.banks import INSTITUTIONS, everything_of, iban, items, post
from tests.support.hubs import route

MULE = {"outcome": "suspicious", "typology": "mule", "note": "A private remark", "decided_by": "Ann Analyst"}
CLEARED = {"outcome": "not_suspicious"}


@pytest.fixture(scope="module")
def hub(shared_stage):
    hidden = {"mask": ["actor.name", "transaction.debtor.name", "verdict.note"], "drop": ["actor.birth_date"]}
    connections = {
        "archive": shared_stage.connection("webhook", endpoint="masked", **hidden),
        "plain": shared_stage.connection("webhook", endpoint="plain"),
        "cases": shared_stage.connection("oracle_ihub", **hidden),
        "monitoring": shared_stage.connection("thetaray", **hidden),
    }
    sharing = {"name": "warn", "on": "verdict.recorded"}
    routes = [
        {**sharing, "institution": "bank-a", "share": {"fields": ["typology", "amount"], "institutions": ["bank-b"]}},
        {**sharing, "institution": "bank-b", "share": {"fields": ["institution", "customer_account", "direction"]}},
        {
            "name": "copy",
            "institution": "bank-a",
            "on": ["actor.created", "transaction.created", "verdict.recorded"],
            "to": ["archive", "plain"],
        },
        route("cases", when="alert.kind == 'fraud'"),
    ]
    hub = shared_stage.set_up(connections, routes, institutions=INSTITUTIONS).serve()
    hub.b, hub.c = hub.caller("admin", "bank-b"), hub.caller("admin", "bank-c")
    hub.supervisor = hub.caller("supervisor", "central")
    return hub


def alert_on_payment(client, name, own, other, amount="125.00"):
    sides = {"debtor": {"name": "Ada Example", "account_number": own}, "creditor": {"account_number": other}}
    paid = {"occurred_at": "2026-03-01T09:30:00Z", "amount": {"value": amount, "currency": "EUR"}, **sides}
    post(client, "/v1/transactions", {"source_id": f"paid-{name}", **paid})
    alert = {"source_id": name, "subjects": [{"account_number": own}], "transactions": [f"paid-{name}"]}
    return post(client, "/v1/alerts", {**alert, "title": "A private title"})["id"]


def decide(hub, client, record_id, verdict, records="alerts"):
    given = post(client, f"/v1/{records}/{record_id}/verdicts", verdict)
    eventually(lambda: not hub.sql("SELECT 1 FROM verdicts_to_share"), "the verdict to be shared")
    return given


def warnings(client, number):
    return items(client, "/v1/alerts", source="shared", account_number=number)


def test_a_warning_holds_the_named_fields_and_nothing_of_the_case(hub):
    alert_ids = [alert_on_payment(hub.api, f"secret-{n}", iban("a", 1), iban("b", 1), f"{n}.00") for n in (1, 2)]
    case_id = hub.post("/v1/cases", {"source_id": "secret-case", "alerts": ["secret-1", "secret-2"]})["id"]

    verdict = decide(hub, hub.api, case_id, MULE, "cases")

    [warning] = warnings(hub.b, iban("b", 1))
    assert (warning["kind"], warning["extra"].keys()) == ("mule", {"typology", "payments"})
    assert sorted(warning["extra"]["payments"], key=str) == [
        {"amount": {"value": value, "currency": "EUR"}} for value in ("1.00", "2.00")
    ]
    ours = [str(row.id) for row in hub.sql("SELECT id FROM messages WHERE institution = 'bank-a'")]
    private = ["secret-", "A private", "Ann Analyst", "Ada Example", "bank-a", iban("a", 1), case_id, verdict["id"]]
    seen = everything_of(hub, "bank-b")
    assert [each for each in (*private, *alert_ids, *ours) if each in seen] == []
    audited = hub.sql("SELECT DISTINCT institution, action FROM audit WHERE action LIKE 'warning.%' ORDER BY 1")
    assert audited == [("bank-a", "warning.sent"), ("bank-b", "warning.received")]


def test_a_warning_is_sent_once_and_retracted_when_its_last_ground_goes(hub):
    first, second = (alert_on_payment(hub.api, name, iban("a", 2), iban("b", 2)) for name in ("first", "second"))
    for alert_id, verdict in [
        (first, MULE),
        (first, MULE),
        (first, {**MULE, "action": "block"}),
        (second, MULE),
        (first, CLEARED),
    ]:
        decide(hub, hub.api, alert_id, verdict)
    [warning] = warnings(hub.b, iban("b", 2))
    assert warning["version"] == 1

    decide(hub, hub.api, second, CLEARED)

    [retracted] = warnings(hub.b, iban("b", 2))
    assert retracted["title"].startswith("Retracted")
    assert "retracted_at" in retracted["extra"]
    assert [(it["kind"], it["record_ids"]) for it in items(hub.b, "/v1/findings")] == [
        ("warning_retracted", [warning["id"]])
    ]

    decide(hub, hub.api, second, MULE)
    assert ["retracted_at" in each["extra"] for each in warnings(hub.b, iban("b", 2))] == [False, True]


def test_a_verdict_on_a_warning_goes_no_further(hub):
    decide(hub, hub.b, alert_on_payment(hub.b, "from-b", iban("b", 3), iban("a", 3)), MULE)
    [warning] = warnings(hub.api, iban("a", 3))
    assert warning["kind"] == "fraud"  # the typology is not among bank B's fields
    assert warning["extra"] == {
        "institution": "bank-b",
        "payments": [{"customer_account": iban("b", 3), "direction": "inbound"}],
    }

    decide(hub, hub.api, warning["id"], MULE)

    assert warnings(hub.b, iban("b", 3)) == []


@pytest.mark.parametrize(
    ("other", "verdict"),
    [
        (iban("b", 4), {**MULE, "typology": "sanctions"}),
        (iban("b", 5), {"outcome": "suspicious"}),
        (iban("c", 6), MULE),
        (iban("z", 7), MULE),
    ],
)
def test_other_verdicts_and_unnamed_institutions_get_no_warning(hub, other, verdict):
    decide(hub, hub.api, alert_on_payment(hub.api, other, iban("a", 4), other), verdict)
    assert warnings(hub.b, other) == warnings(hub.c, other) == []


def test_a_victim_is_named_as_one(hub):
    subjects = [{"account_number": iban("a", 8)}, {"role": "victim", "account_number": "0008", "bank": "22"}]
    decide(hub, hub.api, hub.post("/v1/alerts", {"source_id": "with-victim", "subjects": subjects})["id"], MULE)
    [warning] = warnings(hub.b, "0008")
    assert [subject["role"] for subject in warning["subjects"]] == ["primary", "victim"]


def test_nobody_can_submit_a_warning(hub):
    assert hub.api.post("/v1/alerts?source=shared", json={"source_id": "forged"}).status_code == 422


def test_a_masked_connection_sees_no_copy_of_a_hidden_field(hub):
    hub.post("/v1/actors", {"source_id": "mo", "kind": "person", "name": "Mo Hidden", "birth_date": "1971-02-03"})
    hub.post("/v1/accounts", {"source_id": "mo-1", "account_number": iban("a", 9), "holders": [{"actor_id": "mo"}]})
    alert = {"source_id": "masked", "kind": "fraud", "score": 0.9, "subjects": [{"account_id": "mo-1"}]}
    alert_id = hub.post("/v1/alerts", alert)["id"]
    hub.post(f"/v1/alerts/{alert_on_payment(hub.api, 'noted', iban('a', 9), iban('z', 9))}/verdicts", MULE)
    hub.settle()

    [case_id] = hub.get(f"/v1/alerts/{alert_id}")["case_ids"]
    assert hub.deliveries(record_id=case_id)[0]["state"] == "delivered"
    masked = json.dumps([hub.vendors.receiver.events("masked"), hub.vendors.oracle.state()], default=str)
    plain = json.dumps(hub.vendors.receiver.events("plain"))
    assert "****" in json.dumps(hub.vendors.oracle.state(), default=str)
    for value in ("Mo Hidden", "1971-02-03", "Ada Example", "A private remark"):
        assert (value in plain, value in masked) == (True, False)


def test_feedback_is_masked_too(hub):
    center = hub.vendors.thetaray.center
    body = center.raise_alerts([Activity(activity_id="returned", account_id="returned")])
    hub.anyone.post("/v1/inbound/monitoring/alerts", json=body, auth=(common.INBOUND_USERNAME, common.INBOUND_PASSWORD))
    [alert] = hub.items("/v1/alerts", source="monitoring")

    hub.post(f"/v1/alerts/{alert['id']}/verdicts", MULE)

    hub.deliveries(kind="verdict", record_id=alert["id"], state="delivered")
    told = json.dumps(center.alert("returned"), default=str)
    assert ("****" in told, "A private remark" in told) == (True, False)


def test_the_supervisors_figures(hub):
    ids = [post(hub.c, "/v1/alerts?source=counted", {"source_id": str(n)})["id"] for n in range(4)]
    for n, days in enumerate((2, 0)):
        case = post(hub.c, "/v1/cases?source=counted", {"source_id": str(n), "alerts": ["3"]})
        hub.sql("UPDATE cases SET created_at = now() - make_interval(days => %s) WHERE id = %s", [days, case["id"]])
    for alert_id, verdict, seconds in zip(ids, (MULE, MULE, CLEARED), (100, 200, 600), strict=False):
        decide(hub, hub.c, alert_id, verdict)
        hub.sql(
            "UPDATE alerts SET created_at = decided_at - make_interval(secs => %s) WHERE id = %s", [seconds, alert_id]
        )

    groups = items(hub.supervisor, "/v1/supervision/statistics", institution="bank-c")
    [whole] = items(hub.supervisor, "/v1/supervision/statistics", institution="bank-c", by="institution")

    assert [(it["vendor"], it["typology"], it["alerts"], it["median_seconds_to_verdict"]) for it in groups] == [
        ("counted", None, 2, 600),
        ("counted", "mule", 2, 150),
    ]
    assert whole == {
        "institution": "bank-c", "vendor": None, "typology": None, "alerts": 4, "undecided": 1, "suspicious": 2,
        "not_suspicious": 1, "inconclusive": 0, "median_seconds_to_verdict": 200, "p90_seconds_to_verdict": 520,
        "open_cases": 2, "overdue_cases": 1,
    }  # fmt: skip
    assert items(hub.supervisor, "/v1/supervision/statistics", until="2000-01-01T00:00:00Z") == []


def test_a_spreadsheet_runs_no_cell(hub):
    alert_id = post(hub.b, "/v1/alerts", {"source_id": "formula"})["id"]
    hub.sql("UPDATE alerts SET source = '=1+1' WHERE id = %s", [alert_id])
    reply = hub.supervisor.get("/v1/supervision/statistics.csv", params={"by": "vendor"})
    assert reply.headers["content-type"].startswith("text/csv")
    assert {row["vendor"]: row["alerts"] for row in csv.DictReader(io.StringIO(reply.text))}["'=1+1"] == "1"


def test_accounts_flagged_at_several_institutions(hub):
    def flag(client, name, *subjects):
        return post(client, "/v1/alerts", {"source_id": name, "subjects": subjects})["id"]

    post(hub.b, "/v1/accounts", {"source_id": "by-id", "account_number": iban("b", 21)})
    flag(
        hub.b,
        "own",
        {"account_id": "by-id"},
        *({"role": "related", "account_number": iban("b", n)} for n in (22, 23, 24)),
    )
    flag(hub.api, "spaced", {"role": "counterparty", "account_number": "nl00 bbbb-0000.0000\u00a021"})
    flag(hub.api, "second-opinion", {"role": "counterparty", "account_number": iban("b", 22)})
    flag(hub.api, "victim", *({"role": role, "account_number": iban("b", 23)} for role in ("primary", "victim")))
    shadow = flag(hub.api, "shadow", {"account_number": iban("b", 24)})
    hub.sql("UPDATE alerts SET routing = 'shadow' WHERE id = %s", [shadow])
    decide(hub, hub.api, flag(hub.api, "warned", {"role": "counterparty", "account_number": iban("b", 25)}), MULE)
    assert warnings(hub.b, iban("b", 25))

    first = hub.supervisor.get("/v1/supervision/accounts", params={"limit": 1}).json()
    found = [*first["items"], *items(hub.supervisor, "/v1/supervision/accounts", cursor=first["next"])]

    assert {it["account_number"]: [(at["institution"], at["alerts"]) for at in it["institutions"]] for it in found} == {
        iban("b", n): [("bank-a", 1), ("bank-b", 1)] for n in (21, 22)
    }


@pytest.mark.parametrize("path", ["statistics", "statistics.csv", "accounts", "unassigned"])
def test_a_bank_cannot_supervise(hub, path):
    assert hub.api.get(f"/v1/supervision/{path}").status_code == 403
