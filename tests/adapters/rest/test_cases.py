"""A ticket system, where replies are lost and statuses are not what was expected."""

import pytest
from aiohttp import web

from hub.domain import Alert
from hub.sdk import CaseClosed, CaseReport, NotAdded, NotYet, OutcomeUnknown, Refused, Uncertain
from sandbox.faults import Fault
from tests.support.scenes import alert

STATUS = {"path": "/t/{id}", "code": "reply.state", "open": ["new"], "outcomes": {"real": "suspicious"}}
CASES = {
    "open": {"path": "/t", "json": '{"ref": case.id, "text": summary}', "id": "reply.id"},
    "find": {"path": "/t", "each": "reply", "match": "item.ref == case.id", "id": "item.id"},
    "add": {"path": "/t/{id}/notes", "json": '{"key": key}', "done": "key in reply.notes"},
    "status": STATUS,
    "settle_seconds": 0,
}


@pytest.fixture
def tickets(system):
    def answer(request):
        _, _, number, *_ = [*request.path.split("/"), None]
        if request.method == "POST" and number is None:
            held.append({"id": len(held) + 1, "state": "new", "notes": [], **request.json})
            return held[-1]
        if number is None:
            return held
        if request.method == "POST":
            held[int(number) - 1]["notes"].append(request.json["key"])
        return held[int(number) - 1] or web.Response(status=404)

    held, system.answer = [], answer
    return held


def opening(harness, name="a"):
    file = harness.case_file([harness.store(Alert(**alert(name)))])
    return file, harness.work(harness.offers.case_sink.open, file)


def opened(harness, name="a"):
    file, work = opening(harness, name)

    async def link(context):
        context.link(file.case, number)

    number = work.run()
    harness.work(link).run()
    return harness.case_file(file.alerts, file.case)


def fail_once(system, kind, work):
    system.faults.active.append(Fault(kind=kind, method="POST", times=1, status=500))
    with pytest.raises(OutcomeUnknown):
        work.run()


@pytest.mark.parametrize("fault", ["lose_reply", "error"])
def test_after_a_lost_reply_there_is_one_ticket_and_one_note(connect, system, tickets, fault):
    harness = connect(cases=CASES)
    fail_once(system, fault, work := opening(harness)[1])
    assert (work.run(), len(tickets)) == ("1", 1)
    fail_once(system, fault, work := harness.work(harness.offers.case_sink.extend, opened(harness, "b")))
    assert (work.run(), tickets[1]["notes"]) == (True, [work.id])


def test_a_ticket_that_is_not_found_at_once_is_looked_for_again(connect, system, tickets):
    fail_once(system, "error", work := opening(connect(cases=CASES | {"settle_seconds": 60}))[1])
    with pytest.raises(NotYet):
        work.run()
    assert tickets == []


def test_a_search_that_gives_only_other_tickets_proves_nothing(connect, system, tickets):
    opened(harness := connect(cases=CASES))
    fail_once(system, "error", work := opening(harness, "b")[1])
    with pytest.raises(Uncertain, match="only other cases"):
        work.run()


@pytest.mark.parametrize(("state", "error"), [("real", CaseClosed), ("parked", NotAdded), (None, NotAdded)])
def test_alerts_are_added_only_to_a_ticket_that_is_known_to_be_open(connect, tickets, state, error):
    file = opened(harness := connect(cases=CASES))
    tickets[0]["state"] = state
    with pytest.raises(error):
        harness.work(harness.offers.case_sink.extend, file).run()
    assert tickets[0]["notes"] == []


def test_a_poll_goes_on_past_a_deleted_ticket_and_reads_an_unknown_status_as_neither(connect, tickets):
    harness = connect(cases=CASES)
    for name in "abc":
        opened(harness, name)
    tickets[0], tickets[1]["state"], tickets[2]["state"] = None, "parked", "real"
    with pytest.raises(Refused, match="404"):
        harness.poll("case_statuses")
    reports = [
        (it.case, it.status, it.verdict and it.verdict.outcome) for it in harness.items if type(it) is CaseReport
    ]
    assert reports == [("2", None, None), ("3", "closed", "suspicious")]
    assert [each.kind for each in harness.items if hasattr(each, "kind")] == ["unknown_case_status", "unreported_cases"]


def test_a_status_can_come_by_callback(connect):
    mapping = '{"id": item.id, "code": item.state, "at": item.at, "verdict": {"decided_by": item.by}}'
    cases = {"open": CASES["open"], "status": {"outcomes": STATUS["outcomes"]}}
    harness = connect(cases=cases, receive={"news": {"case_status": mapping}})
    [report] = harness.receive("news", {"id": 4, "state": "real", "at": "2026-03-01T09:00:00Z", "by": "analyst-1"})
    assert (report.case, report.status, report.verdict.decided_by, report.observed_at.hour) == (
        "4",
        "closed",
        "analyst-1",
        9,
    )
    assert harness.offers.feeds == {}


def test_a_redirect_after_opening_is_looked_up_or_taken_as_the_id(connect, system, tickets):
    opens = system.answer
    moved = lambda request: web.Response(status=303, text="<a>", headers={"Location": f"/t/{opens(request)['id']}"})  # noqa: E731
    system.answer = lambda request: moved(request) if request.method == "POST" else opens(request)
    work = opening(connect(cases=CASES))[1]
    with pytest.raises(OutcomeUnknown, match="303"):
        work.run()
    by_location = CASES["open"] | {"accept": [303], "id": 'extract(location, "[0-9]+$")'}
    assert (work.run(), opening(connect(cases={"open": by_location}))[1].run(), len(tickets)) == ("1", "2", 2)


def test_no_alert_joins_a_case_whose_last_callback_had_an_unknown_status(connect, tickets):
    status = {name: STATUS[name] for name in ("open", "outcomes")}
    harness = connect(cases={"open": CASES["open"], "add": {"path": "/t/{id}/notes", "json": "{}"}, "status": status})
    file = opened(harness)
    harness.store(file.case.record.model_copy(update={"status_code": "parked"}), "hub")
    with pytest.raises(NotAdded):
        harness.work(harness.offers.case_sink.extend, harness.case_file(file.alerts, file.case)).run()


def test_a_detail_that_a_ticket_lacks_does_not_keep_its_verdict_back(connect, tickets):
    opened(harness := connect(cases=CASES | {"status": STATUS | {"assignee": "reply.who", "verdict": "reply.why"}}))
    tickets[0]["state"] = "real"
    assert [each.verdict.outcome for each in harness.poll("case_statuses")] == ["suspicious"]
