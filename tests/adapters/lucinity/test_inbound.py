import hmac
from datetime import UTC, datetime

import httpx
import pytest
from aiohttp import web
from hypothesis import given
from hypothesis import strategies as st

from hub.domain import Alert, Case
from hub.sdk import AlertVerdict, Finding, Rejected, Unavailable
from hub.sdk.testing import check_contract
from sandbox.faults import Fault
from sandbox.lucinity import SIGNATURE_HEADER, WEBHOOK_SECRET
from sandbox.receiver import Receiver
from sandbox.server import Sandbox
from tests.adapters.lucinity.story import ON_US, customer, opening, payment


@pytest.fixture
def case_id(hub):
    customer(hub)
    hub.store(payment(creditor=ON_US))
    return opening(hub).run()


def event(name, **data):
    return {"id": "9", "name": name, "createdAt": 1772353800123, "data": {"id": "CLC1", **data}}


def test_contract(hub, vendor):
    work = vendor.casework
    created = work.raise_observation("ada", ["tx-1"])
    case, [observation] = created["data"]["id"], work.observations
    events = [
        created, work.assign(case, "bo@bank.example"), work.comment(case, "Called her"), work.take_action(case, "HOLD"),
        work.give_feedback(observation, "SUSPICIOUS"), work.whitelist(observation), work.close(case, "Suspicious"),
        event("case.transaction.decision.updated", transactionId="tx-1", decision="BLOCK"),
    ]  # fmt: skip
    reply = {"screening_results": [{"provider_name": "P", "response": "HIT"}]}
    others = [
        ("observations", work.observations[observation] | {"rules": [{"id": "R1", "name": "Round sums"}]}),
        ("feedback", list(work.feedback.values())),
        ("screening_hits", {"payment_id": "tx-1", "asked_at": "2026-03-01T09:30:00Z", "reply": reply}),
    ]
    check_contract(hub, [("events", each) for each in events] + others)


@pytest.mark.parametrize(
    ("message", "field", "value"),
    [
        (event("case.created"), "status", "open"),
        (event("case.created"), "observed_at", datetime(2026, 3, 1, 8, 30, 0, 123000, UTC)),
        (event("case.assigned", assignedToUserEmail="bo@bank.example"), "assignee", "bo@bank.example"),
        (event("case.workflow.actioned", actionName="CLOSE"), "status_code", "CLOSE"),
        (event("case.workflow.actioned", actionName="CLOSE"), "status", None),
        (event("case.workflow.actioned", actionName="Re-open"), "status", "open"),
    ],
)
def test_news_of_a_case(hub, message, field, value):
    [report] = hub.receive("events", message)
    assert (report.case, getattr(report, field), report.verdict) == ("CLC1", value, None)


@pytest.mark.parametrize("metadata", [None, "text", [], {"hub_case_id": 7}, {"hub_case_id": "\x00"}])
def test_odd_metadata_does_not_lose_a_closure(hub, metadata):
    [report] = hub.receive("events", event("case.closed", resolution="Suspicious", metadata=metadata))
    assert (report.hub_id, report.verdict.outcome) == (None, "suspicious")


def test_a_comment_keeps_its_author(hub):
    [report] = hub.receive("events", event("case.commented", comment="Called her", userEmail="bo@bank.example"))
    assert (report.comment.text, report.comment.author) == ("Called her", "bo@bank.example")


@pytest.mark.parametrize(
    ("word", "outcome"),
    [
        ("Suspicious", "suspicious"),
        ("NOT_SUSPICIOUS", "not_suspicious"),
        ("sar-filed", "suspicious"),
        ("False Positive", "inconclusive"),
    ],
)
def test_a_resolution_is_read_by_the_sites_table_and_then_the_usual_one(connect, word, outcome):
    hub = connect(resolutions={"SAR filed": "suspicious", "false_positive": "inconclusive"})
    [report] = hub.receive("events", event("case.closed", resolution=word, dispositionNarrative="Why"))
    assert (report.status, report.verdict.outcome, report.verdict.code, report.verdict.note) == (
        "closed",
        outcome,
        word,
        "Why",
    )


def test_an_unknown_word_gives_a_finding_and_no_verdict(hub):
    @given(st.none() | st.from_regex(r"\A(Not )?Suspicious[?!0-9]{1,3}\Z") | st.text("abc -_", max_size=500))
    def check(word):
        report, finding = hub.receive("events", event("case.closed", resolution=word))
        assert (report.status, report.verdict, finding.details["word"]) == ("closed", None, word)
        for message in (
            event("case.transaction.decision.updated", transactionId="tx-1", decision=word),
            event("case.observations.feedback.updated", observationId="amlhub-1", feedback=word),
        ):
            assert [type(item) for item in hub.receive("events", message)] == [Finding]

    check()


def test_an_unknown_event_is_quarantined(hub):
    assert [type(item) for item in hub.receive("events", event("case.merged"))] == [Rejected]


@pytest.mark.parametrize(
    ("leg", "word", "action"), [("tx-1", "BLOCK", "block"), ("tx-1~inbound", "Release", "release")]
)
def test_a_decision_on_either_leg_is_on_the_payment(hub, vendor, case_id, leg, word, action):
    [decided] = hub.receive("events", vendor.casework.decide(leg, word, case_id))
    assert (decided.transaction, decided.verdict.action) == ("tx-1", action)


def test_an_observation_that_the_hub_sent_never_comes_back_as_an_alert(hub, vendor, case_id):
    [observation] = vendor.casework.observations
    [pushed] = hub.receive("events", vendor.casework.give_feedback(observation, "SUSPICIOUS"))
    [polled] = hub.poll("feedback")
    hub.command("get_observation", {"id": observation, "as_alert": True}).run()
    [sent] = hub.stored(Alert)
    assert pushed.alert == polled.alert == sent.external_id
    assert (polled.verdict.decided_at, polled.verdict.outcome) == (None, pushed.verdict.outcome)


def test_lucinitys_own_observation_becomes_one_alert_by_webhook_or_report(hub, vendor):
    vendor.casework.raise_observation("ada", ["tx-1", "tx-1~inbound"])
    [observation] = vendor.casework.observations
    task, decided = hub.receive("events", vendor.casework.whitelist(observation))
    hub.command(task.command, task.params).run()
    [own] = [each.record for each in hub.stored(Alert)]
    assert (own.source_id, own.score, own.transactions) == (decided.alert, 0.8, ("tx-1",))
    assert (own.primary_subject.actor_id, decided.verdict.outcome) == ("ada", "not_suspicious")
    vendor.casework.give_feedback(observation, "SUSPICIOUS")
    thinner, _ = hub.poll("feedback")
    for field in ("source_id", "title", "raised_at", "subjects", "transactions", "reasons"):
        assert getattr(thinner, field) == getattr(own, field)


def test_the_report_gives_each_change_once_and_survives_an_outage(hub, vendor, case_id):
    [observation] = vendor.casework.observations
    vendor.casework.give_feedback(observation, "SUSPICIOUS")
    vendor.faults.active.append(Fault(kind="error", times=1))
    with pytest.raises(Unavailable):
        hub.poll("feedback")
    assert [len(hub.poll("feedback")), len(hub.poll("feedback"))] == [1, 0]
    vendor.casework.give_feedback(observation, "NOT_SUSPICIOUS")
    assert [item.verdict.outcome for item in hub.poll("feedback")] == ["not_suspicious"]


def test_a_bad_row_is_rejected_alone(hub):
    items = hub.receive("feedback", [{}, {"observationId": "amlhub-1", "feedback": "SUSPICIOUS"}])
    assert [type(item) for item in items] == [Rejected, AlertVerdict]


class Inbox(Receiver):
    async def _receive(self, request):
        self.requests.append((await request.read(), request.headers[SIGNATURE_HEADER]))
        return web.Response()


def test_a_signed_webhook_can_come_before_the_reply(hub, url):
    inbox = Inbox()
    customer(hub)
    with Sandbox(inbox) as sandbox:
        httpx.post(f"{url}/_sim/callback", json={"url": sandbox.url(inbox.name) + "/events", "early": True})
        case_id = opening(hub).run()
        [(body, signature)] = inbox.requests
        closed = httpx.post(f"{url}/_sim/close", json={"case_id": case_id, "resolution": "Suspicious"}).json()
    assert signature == hmac.new(WEBHOOK_SECRET.encode(), body, "sha256").hexdigest()
    [report], [case] = hub.receive("events", body), hub.stored(Case)
    assert (report.case, report.hub_id, closed["statuses"]) == ("CLC00000001", case.id, [200])
    assert httpx.get(f"{url}/_sim/state").json()["cases"][case_id]["status"] == "closed"


def test_an_event_without_a_time_is_read_and_reopens_nothing(hub):
    [closed] = hub.receive("events", {"name": "case.closed", "data": {"id": "CLC1", "resolution": "Suspicious"}})
    assert (closed.status, closed.verdict.outcome, closed.verdict.decided_at) == ("closed", "suspicious", None)
    [created] = hub.receive("events", {"name": "case.created", "data": {"id": "CLC1"}})
    assert created.status is None


@pytest.mark.parametrize(
    ("source", "status", "joins"), [("vendor", "open", True), ("vendor", "closed", False), ("core", "open", False)]
)
def test_lucinitys_own_observation_joins_the_open_case_that_lucinity_made(hub, vendor, source, status, joins):
    case_id = vendor.casework.raise_observation("ada")["data"]["id"]
    [observation] = vendor.casework.observations
    hub.store(Case(source_id=case_id, status=status, alerts=["OBS-earlier"]), source)
    hub.command("get_observation", {"id": observation, "as_alert": True}).run()
    [case] = hub.stored(Case)
    assert case.record.alerts == (("OBS-earlier", observation) if joins else ("OBS-earlier",))
