"""Callbacks that come late, twice or with one time, and a polled item that is always bad."""

import pytest

from sandbox.driver import eventually
from sandbox.server import Sandbox
from tests.adapters.rest.conftest import System
from tests.support.hubs import QUICK, route

MEANINGS = {"open": ["new"], "outcomes": {"yes": "suspicious", "no": "not_suspicious"}}
OPEN = {"path": "/t", "json": '{"ref": alerts[0].source_id}', "id": "reply.id"}
NEWS = '{"id": item.id, "code": item.code, "at": get(item, "at"), "verdict": {"decided_by": get(item, "by")}}'
TICKETS, POLLS = {}, []


def answer(request):
    if request.path == "/rows":
        POLLS.append(request)
        return {"request": len(POLLS), "rows": [{"ref": "good"}, {"no_ref": 1}]}
    return {"id": request.json["ref"]} if request.json else {"state": TICKETS.get(request.path[3:], "new")}


@pytest.fixture(scope="module")
def hub(shared_stage):
    with Sandbox(system := System()) as sandbox:
        system.answer, shared_stage.environment["IN"] = answer, "hush"
        base = {"adapter": "rest", "institution": "bank-a", "url": sandbox.url("system") + "/api", **QUICK}
        desk = base | {"receive": {"news": {"case_status": NEWS}}, "poll_seconds": 3600}
        desk["inbound"] = {"type": "basic", "username": "desk", "password": "env:IN"}
        desks = {
            "asked": desk | {"cases": {"open": OPEN, "status": MEANINGS | {"path": "/t/{id}", "code": "reply.state"}}},
            "mute": desk | {"cases": {"open": OPEN, "status": MEANINGS}},
        }
        watch = base | {"poll": {"in": {"path": "/rows", "each": "reply.rows", "alert": '{"source_id": item.ref}'}}}
        routes = [route(name, when=f'alert.title == "{name}"') for name in desks]
        yield shared_stage.set_up(desks | {"watch": watch}, routes).serve()


class Ticket:
    def __init__(self, hub, desk, name):
        self.hub, self.desk, self.name = hub, desk, name
        hub.post("/v1/alerts", {"source_id": name, "title": desk, "subjects": [{"actor_id": name}]})
        [(self.id,)] = eventually(lambda: hub.sql("SELECT record_id::text FROM links WHERE external_id = %s", [name]))

    def call_back(self, *news):
        body = [{"id": self.name, **({"code": each} if isinstance(each, str) else each)} for each in news]
        assert self.hub.anyone.post(f"/v1/inbound/{self.desk}/news", json=body, auth=("desk", "hush")).is_success
        self.hub.settle()

    def verdicts(self, field="outcome"):
        rows = self.hub.sql("SELECT data FROM verdicts WHERE record_id = %s ORDER BY seq", [self.id])
        return [row.data.get(field) for row in rows]

    def state(self):
        return self.hub.get(f"/v1/cases/{self.id}")["state"]

    def findings(self):
        return [each["kind"] for each in self.hub.items("/v1/findings") if self.id in each["record_ids"]]


def test_where_the_desk_can_be_asked_a_callback_with_no_time_is_a_reason_to_ask(hub):
    ticket = Ticket(hub, "asked", "hinted")
    ticket.call_back("no")
    assert (ticket.state(), ticket.verdicts()) == ("open", [])
    TICKETS["hinted"] = "yes"
    ticket.call_back({"code": "yes", "by": "analyst-1"})
    ticket.call_back("no", "new")
    assert (ticket.state(), ticket.verdicts(), ticket.verdicts("decided_by")) == (
        "closed",
        ["suspicious"],
        ["analyst-1"],
    )
    TICKETS["hinted"] = "no"
    ticket.call_back("no")
    assert (ticket.verdicts(), ticket.findings()) == (["suspicious", "not_suspicious"], [])


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize(
    ("codes", "state", "verdicts", "is_doubtful"),
    [
        ("new yes yes", "closed", ["suspicious"], False),
        ("yes no no", "closed", ["suspicious"], True),
        ("yes new", "reopened", ["suspicious"], True),
        ("yes new no yes", "closed", ["suspicious", "not_suspicious"], True),
    ],
)
def test_where_it_cannot_be_asked_no_such_callback_overturns_a_closure(
    hub, codes, state, verdicts, is_doubtful, together
):
    ticket = Ticket(hub, "mute", f"{codes}-{together}")
    for some in [codes.split()] if together else [[each] for each in codes.split()]:
        ticket.call_back(*some)
    assert (ticket.state(), ticket.verdicts()) == (state, verdicts)
    assert ticket.findings() == ["undated_case_report"] * is_doubtful


@pytest.mark.parametrize("codes", [("new", "yes"), ("yes", "new")])
def test_a_closure_follows_an_open_status_that_has_the_same_time(hub, codes):
    ticket, at = Ticket(hub, "mute", "-".join(codes)), hub.sql("SELECT now()")[0].now.isoformat()
    for code in codes:
        ticket.call_back({"code": code, "at": at})
    assert (ticket.state(), ticket.verdicts(), ticket.findings()) == ("closed", ["suspicious"], [])


def test_an_item_that_cannot_be_mapped_is_set_aside_by_one_poll_and_not_by_each(hub):
    eventually(lambda: len(POLLS) > 3, "some polls")
    kept = [
        hub.sql(f"SELECT count(*) AS n FROM {table} WHERE connection = 'watch'")[0].n
        for table in ("quarantine", "messages")
    ]
    assert kept == [1, 1]
