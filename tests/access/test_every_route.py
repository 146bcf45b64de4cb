"""Every route in the OpenAPI document: with no key, with each role, and with another institution's key."""

import re

import pytest

from sandbox.driver import eventually
from tests.support.scenes import THETARAY_LOGIN, alert, payment_to

RECORDS = "{actors,accounts,transactions,alerts,cases}"
EVERY_ROLE = {"submitter", "reader", "analyst", "operator", "admin", "supervisor"}
NO_KEY, OWN_CREDENTIALS = "no key", "the connection's own credentials"

WHO_MAY = [
    (NO_KEY, "GET /{healthz,readyz}"),
    (OWN_CREDENTIALS, "POST /v1/inbound/<connection>/{token,<channel>}"),
    (EVERY_ROLE, "GET /v1/{me,imports/<id>}"),
    ({"submitter", "admin"}, f"POST /v1/{RECORDS}  POST /v1/imports  POST /v1/screenings/{{transactions,actors}}"),
    ({"analyst", "admin"}, "POST /v1/{alerts,cases,screenings}/<id>/verdicts"),
    (
        EVERY_ROLE - {"submitter"},
        f"GET /v1/{RECORDS}{{,/<id>,/<id>/timeline}}"
        "  GET /v1/{deliveries,findings,quarantine,screenings,legal-holds}{,/<id>}"
        "  GET /v1/{alerts,cases,screenings}/<id>/verdicts"
        "  GET /v1/{alerts/<id>/graph,messages/<id>,quarantine/parked,connections/<name>}"
        "  GET /v1/{cases,actors}/<id>/evidence  GET /v1/deliveries/<id>/calls"
        "  GET /v1/{overview,search,events,comparison,connections,imports}  GET /metrics",
    ),
    (
        {"operator", "admin"},
        f"POST /v1/{RECORDS}{{,/<id>}}/reroute"
        "  POST /v1/deliveries{,/<id>}/{retry,discard,settle,resend}  GET /v1/deliveries/<id>/result"
        "  POST /v1/deliveries/move"
        "  POST /v1/quarantine{,/<id>}/{reprocess,discard}  POST /v1/findings{,/<id>}/resolve"
        "  POST /v1/quarantine/parked{,/<id>}/discard"
        "  POST /v1/connections/<name>/{pause,resume,test,operations/<operation>}"
        "  POST /v1/routes/dry-run  GET /v1/processes",
    ),
    (
        {"admin"},
        "GET /v1/{keys,keys/<id>,audit,audit/checkpoint}  POST /v1/keys{,/<id>/rotate,/<id>/revoke}"
        "  POST /v1/legal-holds{,/<id>/lift}",
    ),
    (
        {"supervisor"},
        "GET /v1/supervision/{statistics,statistics.csv,trend,institutions,accounts,unassigned}"
        "  POST /v1/supervision/unassigned/<id>/assign",
    ),
]
"""Braces list alternatives, as in a shell."""

NO_SUCH_ID = "00000000-0000-8000-a000-000000000000"
SECRET = "only-bank-a-knows"
BODIES = {
    "verdicts": {"outcome": "suspicious"},
    "settle": {"happened": False},
    "assign": {"institution": "bank-b"},
}


def expand(pattern):
    if not (braces := re.search(r"\{(.*?)\}", pattern)):
        return [pattern.replace("<", "{").replace(">", "}")]
    return [each for choice in braces[1].split(",") for each in expand(pattern.replace(braces[0], choice, 1))]


EXPECTED = {route: who for who, patterns in WHO_MAY for pattern in patterns.split("  ") for route in expand(pattern)}
KEYED = [route for route, who in EXPECTED.items() if isinstance(who, set)]


def call(client, route, row_id=NO_SUCH_ID, connection="nobodys", body=None, **params):
    method, path = route.split()
    url = path.format(id=row_id, name=connection, connection=connection, channel="alerts", operation="any")
    body = {**BODIES.get(path.rpartition("/")[2], {}), **(body or {})} if method == "POST" else None
    return client.request(method, url, json=body, params=params)


def collection(route):
    """The table in which the id of a route is looked up."""
    name = re.search(r"([\w-]+)/\{id\}", route)[1]
    return {"keys": "api_keys"}.get(name, name.replace("-", "_"))


def fill(hub, bank, name):
    """Something of every kind, under the same source ids for each bank. Returns a hub id for each table."""
    api = hub.caller("admin", bank)
    for path, body in {
        "actors": {"source_id": "1001", "kind": "person", "name": name},
        "accounts": {"source_id": "1001", "holders": [{"actor_id": "1001"}], "extra": {"name": name}},
        "transactions": payment_to(name, "1001"),
        "alerts": alert("1001", "1001", transactions=["1001"], extra={"name": name}),
        "cases": {"source_id": "1001", "alerts": ["1001"], "extra": {"name": name}},
        "screenings/transactions": payment_to(name, "1002"),
    }.items():
        stored = api.post(f"/v1/{path}", json=body).raise_for_status().json()
        assert not stored.get("duplicate")
    api.post("/v1/legal-holds", json={"record_id": stored["record_id"], "reason": name}).raise_for_status()
    upload = api.post(f"/v1/imports?name={name}", content=b"not a known format").raise_for_status().json()
    hub.anyone.post(f"/v1/inbound/{bank}-monitoring/alerts", json=[name], auth=THETARAY_LOGIN).raise_for_status()
    hub.sql(
        "INSERT INTO findings (id, institution, kind, summary, details, record_ids)"
        " VALUES (gen_random_uuid(), %s, 'example', %s, '{}', '[]')",
        [bank, name],
    )
    hub.sql(
        "INSERT INTO parked (id, institution, connection, kind, waits_for, data, due_at)"
        " VALUES (gen_random_uuid(), %s, %s, 'alert_link', %s, '{}', '2999-01-01')",
        [bank, f"{bank}-monitoring", name],
    )
    eventually(lambda: api.get(f"/v1/imports/{upload['id']}").json()["finished_at"])
    hub.settle()
    tables = {collection(route) for route in KEYED if "{id}" in route} - {"unassigned"}
    return {each: [str(row.id) for row in rows_of(hub, each, bank)] for each in tables}


def rows_of(hub, table, bank):
    return hub.sql(f"SELECT id, t::text AS whole FROM {table} t WHERE institution = %s ORDER BY id", [bank])


@pytest.fixture(scope="module")
def bank_a(hub):
    """Its hub ids, by table."""
    fill(hub, "bank-b", "known-to-bank-b")
    return fill(hub, "bank-a", SECRET)


@pytest.fixture(scope="module", params=[("admin", "bank-b"), ("admin", "central"), ("supervisor", "central")], ids=str)
def stranger(hub, request):
    role, institution = request.param
    return hub.caller(role, institution), [route for route in KEYED if role in EXPECTED[route]]


def test_every_route_has_an_expectation(hub):
    paths = hub.anyone.get("/openapi.json").json()["paths"]
    assert {f"{method.upper()} {path}" for path in paths for method in paths[path]} == set(EXPECTED)


@pytest.mark.parametrize("key", [None, "amlhub_unknown"])
def test_without_a_good_key(hub, key):
    with hub.client(key or "none") as client:
        if key is None:
            del client.headers["Authorization"]
        found = {route: call(client, route, connection="bank-a-monitoring").status_code for route in EXPECTED}
    assert found == {route: 200 if who == NO_KEY else 401 for route, who in EXPECTED.items()}


@pytest.mark.parametrize("role", sorted(EVERY_ROLE))
def test_with_each_role(hub, role):
    client = hub.caller(role, "central")
    statuses = {route: call(client, route).status_code for route in EXPECTED}
    found = {route: "let in" if status in (200, 202, 404, 422) else status for route, status in statuses.items()}
    assert found == {
        route: 401 if who == OWN_CREDENTIALS else "let in" if who == NO_KEY or role in who else 403
        for route, who in EXPECTED.items()
    }


def test_the_owner_finds_what_others_must_not(hub, bank_a):
    routes = [route for route in KEYED if route.startswith("GET") and "{" in route and "result" not in route]
    ids = {route: bank_a[collection(route)][0] if "{id}" in route else None for route in routes}
    found = {route: call(hub.api, route, ids[route], "bank-a-monitoring").status_code for route in routes}
    assert found == dict.fromkeys(routes, 200)


def test_another_institutions_id_is_answered_like_one_that_does_not_exist(bank_a, stranger):
    client, routes = stranger
    for route in (each for each in routes if "{" in each and "unassigned" not in each):
        foreign_id = bank_a[collection(route)][0] if "{id}" in route else None
        foreign, unknown = call(client, route, foreign_id, "bank-a-monitoring"), call(client, route)
        assert foreign.status_code == 404, route
        assert foreign.text.replace("bank-a-monitoring", "nobodys") == unknown.text, route


def test_no_list_or_search_shows_anything_of_another_institution(hub, bank_a, stranger):
    client, routes = stranger
    ids = [each for some in bank_a.values() for each in some]
    replies = [call(client, route) for route in routes if route.startswith("GET") and "{" not in route]
    for wanted in ("1001", *(some[0] for some in bank_a.values())):
        replies.append(call(client, "GET /v1/search", q=wanted))
    replies.append(call(client, "GET /v1/deliveries", record_id=bank_a["alerts"][0]))
    oversees = call(client, "GET /v1/me").json()["role"] == "supervisor"
    for reply in replies:
        may_name_it = oversees and reply.url.path.startswith(("/v1/supervision/", "/metrics"))
        for secret in (SECRET, *ids, *([] if may_name_it else ["bank-a"])):
            assert secret not in reply.text, reply.url


def test_no_action_on_many_touches_another_institution(hub, bank_a, stranger):
    client, routes = stranger
    before = {table: rows_of(hub, table, "bank-a") for table in bank_a}
    ids = [some[0] for some in bank_a.values()]
    for route in (each for each in routes if each.startswith("POST") and "{" not in each):
        head, _, action = route.rpartition("/")
        if f"{head}/{{id}}/{action}" in EXPECTED:
            tally = call(client, route, body={"ids": ids}).json()
            assert tally.get("matched") == 0, (route, tally)
            assert call(client, route, body={"all": True}).status_code in (200, 422), route
    hold = call(client, "POST /v1/legal-holds", body={"record_id": bank_a["cases"][0]})
    assert hold.status_code == (404 if "POST /v1/legal-holds" in routes else 403)
    assert {table: rows_of(hub, table, "bank-a") for table in bank_a} == before


def test_two_institutions_use_the_same_ids_for_different_records(hub, bank_a):
    [own] = hub.items("/v1/alerts", source_id="1001")
    [other] = hub.caller("reader", "bank-b").get("/v1/alerts?source_id=1001").json()["items"]
    assert (own["extra"]["name"], other["extra"]["name"]) == (SECRET, "known-to-bank-b")
    assert own["linked"]["actors"]["1001"] in bank_a["actors"]
    assert other["linked"]["actors"]["1001"] not in bank_a["actors"]
    sent = {bank: [event["data"]["id"] for event in hub.vendors.receiver.events(bank)] for bank in ("bank-a", "bank-b")}
    assert own["id"] in set(sent["bank-a"]) - set(sent["bank-b"])
