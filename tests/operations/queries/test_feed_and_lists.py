"""Cursors lose nothing and repeat nothing."""

import psycopg
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.operations.queries.paging import write_cursor
from sandbox.driver import eventually

LATE_EVENT = """
    INSERT INTO events (institution, type, record_type, record_id, data)
    VALUES ('bank-a', 'finding.created', 'finding', gen_random_uuid(), '{"source_id": "late"}')
"""


@pytest.fixture(scope="module")
def hub(shared_stage):
    return shared_stage.set_up().serve()


class Puller:
    def __init__(self, hub, **wanted):
        self.hub, self.wanted, self.events = hub, wanted, []

    def pull(self):
        while True:
            page = self.hub.get("/v1/events", **self.wanted)
            self.events += page["items"]
            self.wanted["cursor"] = page["next"]
            if not page["more"]:
                return [event["data"]["source_id"] for event in self.events]

    def until(self, source_id):
        return eventually(lambda: source_id in (pulled := self.pull()) and pulled)


def caught_up(hub, mark, **wanted):
    hub.post("/v1/actors", {"source_id": mark})
    (puller := Puller(hub)).until(mark)
    return Puller(hub, cursor=puller.wanted["cursor"], **wanted)


def test_an_event_that_commits_late_is_not_skipped(hub):
    puller = caught_up(hub, "before-late")
    with psycopg.connect(hub.database_url) as slow:
        slow.execute(LATE_EVENT)
        hub.post("/v1/actors", {"source_id": "prompt"})
        assert puller.pull() == []
    assert puller.until("prompt") == ["late", "prompt"]


def test_a_transaction_in_another_database_holds_nothing_up(hub, postgres):
    puller = caught_up(hub, "before-other")
    with psycopg.connect(postgres.url) as elsewhere:
        elsewhere.execute("SELECT pg_current_xact_id()")
        hub.post("/v1/actors", {"source_id": "unhindered"})
        assert puller.until("unhindered") == ["unhindered"]


def test_small_pages_give_each_version_once_and_the_cursor_rests_at_the_end(hub):
    puller = caught_up(hub, "before-pages", limit=2, type=["account.created", "account.updated"])
    hub.post("/v1/accounts", [{"source_id": f"a{n}", "name": "First"} for n in range(3)])
    hub.post("/v1/actors", {"source_id": "left-out"})
    hub.post("/v1/accounts", [{"source_id": "a0", "name": "Second"}, {"source_id": "end"}])
    assert puller.until("end") == ["a0", "a1", "a2", "a0", "end"]
    assert [event["data"]["name"] for event in puller.events[::3]] == ["First", "Second"]
    assert len({event["id"] for event in puller.events}) == 5
    assert hub.get("/v1/events", **puller.wanted) == {"items": [], "next": puller.wanted["cursor"], "more": False}


def test_shadow_alerts_are_not_in_the_feed(hub):
    puller = caught_up(hub, "before-shadow")
    hub.post("/v1/alerts", [{"source_id": "trial"}, {"source_id": "real"}])
    hub.sql("UPDATE alerts SET routing = 'shadow' WHERE source_id = 'trial'")
    assert puller.until("real") == ["real"]


def test_events_restored_from_a_busier_server_stay_in_the_feed(hub):
    caught_up(hub, "restored")
    before = Puller(hub).pull()
    hub.sql("UPDATE events SET xid = CAST(CAST(seq + 900000000 AS text) AS xid8)")
    assert hub.api.get("/v1/events", params={"cursor": write_cursor(900000001, 1)}).status_code == 422
    hub.restart()
    assert Puller(hub).pull() == before


def test_an_unknown_type_is_refused(hub):
    reply = hub.api.get("/v1/events", params={"type": "alert.craeted"})
    assert (reply.status_code, "alert.created" in reply.json()["detail"]) == (422, True)


def test_a_range_of_time_is_paged_without_loss(hub):
    hub.post("/v1/cases", [{"source_id": f"day-{day}-{n}"} for day in (1, 2, 3) for n in range(3)])
    hub.sql(
        "UPDATE cases SET created_at = make_date(2020, 1, CAST(split_part(source_id, '-', 2) AS int)) + time '12:00'"
    )
    wanted, seen = {"since": "2020-01-01T00:00:00Z", "until": "2020-01-03T00:00:00Z", "limit": 2, "cursor": ""}, []
    while wanted["cursor"] is not None:
        page = hub.get("/v1/cases", **wanted)
        seen += [case["source_id"] for case in page["items"]]
        wanted["cursor"] = page["next"]
    assert seen == [f"day-{day}-{n}" for day in (2, 1) for n in (2, 1, 0)]


PARTS = st.one_of(st.integers(), st.datetimes(), st.text(max_size=5), st.just("0001-01-01T00:00:00+10:00"))


@given(parts=st.lists(PARTS, min_size=1, max_size=3))
def test_a_cursor_that_is_made_up_is_refused_or_harmless(hub, parts):
    for path, more in (("/v1/events", {}), ("/v1/alerts", {}), ("/v1/alerts", {"since": "2020-01-01T00:00:00Z"})):
        assert hub.api.get(path, params={"cursor": write_cursor(*parts), **more}).status_code in (200, 422)
