from datetime import UTC, datetime, timedelta

import httpx
import pytest
from aiohttp import web

from hub.domain import Alert
from hub.sdk import Finding, OutcomeUnknown, Refused, Throttled, Unavailable
from sandbox.faults import Fault
from sandbox.mastercard_trace import Holder
from sandbox.server import Sandbox
from sandbox.simulator import Refusal, Simulator, reply
from tests.adapters.mastercard_trace.story import BANK_A, BANK_C, MULE, PAID_AT, dispersion, held, poll_all


def add(trace, time=None, score=0.8):
    return trace.add_account_alert(Holder(account=MULE, bank=BANK_A, score=score), time)


class Scripted(Simulator):
    """Gives each reply in turn, and then the last one for ever."""

    name = "scripted"

    def __init__(self, *replies):
        super().__init__()
        self.replies = list(replies)

    def routes(self):
        return [web.get("/alerts/accounts", self.answer)]

    def state(self):
        return {}

    async def answer(self, request):
        body = self.replies.pop(0) if len(self.replies) > 1 else self.replies[0]
        if isinstance(body, Refusal):
            raise body
        return reply(body)


def failure(status, recoverable):
    return Refusal(status, {"Errors": {"Error": [{"ReasonCode": "INVENTED", "Recoverable": recoverable}]}})


def test_every_page_is_followed(trace, connect):
    ids = {f"account:{add(trace, PAID_AT + timedelta(days=day))['id']}" for day in range(7)}
    assert {alert.source_id for alert in connect(page_size=2).poll("accounts")} == ids
    assert trace.calls["GET /alerts/accounts"] == 4


@pytest.mark.parametrize("page_size", [1, 4, 5, 10, 11])
def test_alerts_behind_the_previous_page_are_followed(trace, url, connect, page_size):
    httpx.post(f"{url}/_sim/paging", json={"last_first": True}).raise_for_status()
    ids = sorted(f"account:{add(trace)['id']}" for _ in range(10))
    assert sorted(alert.source_id for alert in connect(page_size=page_size).poll("accounts")) == ids


def test_a_first_reply_from_the_middle_is_followed_both_ways(trace, connect):
    middle = {"alerts": [add(trace)], "nextPaginationToken": "on", "previousPaginationToken": "back"}
    earliest = {"alerts": [add(trace)], "previousPaginationToken": "back"}
    with Sandbox(Scripted(middle, {"alerts": [add(trace)]}, earliest)) as sandbox:
        assert len(connect(url=sandbox.url("scripted")).poll("accounts")) == 3


def test_going_back_ends_at_since(trace, connect):
    times = PAID_AT, PAID_AT - timedelta(days=1)
    pages = [{"alerts": [add(trace, time)], "previousPaginationToken": str(time)} for time in times]
    with Sandbox(Scripted(*pages, failure(400, False))) as sandbox:
        assert len(connect(url=sandbox.url("scripted"), since=PAID_AT).poll("accounts")) == 1


def test_alerts_that_are_counted_and_not_given_are_a_finding_until_they_come(trace, harness):
    for day in range(5):
        add(trace, PAID_AT + timedelta(days=day))
    trace.withheld = 3
    *_, finding = harness.poll("accounts")
    assert (finding.kind, finding.details["missing"], finding.resolved) == ("alerts_missing", 3, False)
    trace.withheld = 0
    *_, finding = harness.poll("accounts")
    assert (len(harness.stored(Alert)), finding.resolved) == (5, True)


@pytest.mark.parametrize("last_first", [False, True])
@pytest.mark.parametrize("page_size", [1, 2, 3, 5])
def test_identical_alerts_with_no_id_are_not_missing(trace, url, connect, page_size, last_first):
    httpx.post(f"{url}/_sim/paging", json={"last_first": last_first}).raise_for_status()
    paid = trace.add_network(dispersion(alerted=False))["transactionAlerts"][0]
    for number, value in enumerate([100, 100, 100, 100, 200]):
        trace.ledger.alerts["transactions"][str(number)] = {k: v for k, v in paid.items() if k != "id"} | {
            "value": value
        }
    harness = connect(page_size=page_size)
    assert not [item for item in harness.poll("transactions") if isinstance(item, Finding)]
    assert len(harness.stored(Alert)) == 2


@pytest.mark.parametrize("numbered", [False, True])
def test_a_page_that_comes_twice_hides_no_missing_alert(trace, connect, numbered):
    page = {"totalRecords": 3, "alerts": [add(trace) if numbered else {"value": 1}, {"value": 2}]}
    with Sandbox(Scripted(page | {"previousPaginationToken": "back"}, page)) as sandbox:
        *_, finding = connect(url=sandbox.url("scripted")).poll("accounts")
    assert (finding.kind, finding.details["missing"]) == ("alerts_missing", 1)


def test_three_feeds_give_each_alert_one_identity(trace, harness):
    trace.add_network(dispersion())
    poll_all(harness)
    assert len(harness.stored(Alert)) == 5


def test_a_failed_page_keeps_earlier_pages_and_the_mark(trace, connect):
    page = {"alerts": [add(trace)], "nextPaginationToken": "second"}
    with Sandbox(Scripted(page, failure(503, True))) as sandbox:
        harness = connect(url=sandbox.url("scripted"))
        with pytest.raises(Unavailable):
            harness.poll("accounts")
    assert (len(harness.stored(Alert)), harness.memory) == (1, {})


def test_a_late_alert_is_caught_by_the_overlap_and_old_ones_are_left(trace, harness):
    add(trace, PAID_AT - timedelta(days=1))
    newest = add(trace, PAID_AT)
    harness.poll("accounts")
    late = add(trace, PAID_AT - timedelta(minutes=59))
    assert {alert.extra["id"] for alert in harness.poll("accounts")} == {newest["id"], late["id"]}


def test_an_alert_from_the_future_does_not_carry_the_mark_away(trace, harness):
    add(trace, datetime.now(UTC) + timedelta(days=30))
    harness.poll("accounts")
    fresh = add(trace)
    assert fresh["id"] in [alert.extra["id"] for alert in harness.poll("accounts")]


def test_an_unchanged_page_is_not_stored_again(trace, harness):
    add(trace)
    assert (len(harness.poll("accounts")), harness.poll("accounts")) == (1, [])


def test_since_and_filters_narrow_a_feed(trace, connect):
    add(trace, PAID_AT - timedelta(seconds=1))
    add(trace, score=0.69)
    wanted = add(trace, score=0.7)
    harness = connect(since=PAID_AT, filters={"accounts": f"owningBank=={BANK_A},muleScore>=0.7"})
    assert [alert.extra["id"] for alert in harness.poll("accounts")] == [wanted["id"]]


@pytest.mark.parametrize(("text", "alerts"), [("dwellTime>=5m5s,Generation<=2", 5), ("length>2", 0)])
def test_network_filters(trace, connect, text, alerts):
    trace.add_network(dispersion())
    assert len(connect(filters={"networks": text}).poll("networks")) == alerts


@pytest.mark.parametrize("setting", [{"filters": {"accounts": "muleScore=1"}}, {"page_size": 1000}, {"feeds": ["x"]}])
def test_bad_settings_are_named(connect, setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        connect(**setting)


def test_feeds_can_be_turned_off(connect):
    assert list(connect(feeds=["networks"]).offers.feeds) == ["networks"]


@pytest.mark.parametrize(("include", "payments"), [(False, 1), (True, 2)])
def test_other_banks_payments_come_on_request(trace, url, connect, include, payments):
    httpx.post(f"{url}/_sim/participant", json={"banks": [BANK_C]}).raise_for_status()
    network = httpx.post(f"{url}/_sim/networks", json=dispersion().model_dump(mode="json")).json()
    harness = connect(include_all_alerts=include)
    harness.poll("networks")
    assert len(held(harness, network).record.network.transactions) == payments


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        (failure(400, True), Unavailable),
        (failure(400, False), Refused),
        (failure(503, False), Refused),
        (failure(401, False), Unavailable),
        (failure(429, True), Throttled),
        (failure(500, True), OutcomeUnknown),
        ({"message": "not a page"}, OutcomeUnknown),
        ({"alerts": [{}], "nextPaginationToken": "again"}, Unavailable),
    ],
)
def test_what_goes_wrong_leaves_the_mark(connect, answer, error):
    with Sandbox(Scripted(answer)) as sandbox:
        harness = connect(url=sandbox.url("scripted"))
        with pytest.raises(error):
            harness.poll("accounts")
    assert harness.memory == {}


def test_an_empty_page_is_not_the_end(trace, connect):
    pages = {"totalRecords": 1, "nextPaginationToken": "more"}, {"alerts": [add(trace)]}
    with Sandbox(Scripted(*pages)) as sandbox:
        assert len(connect(url=sandbox.url("scripted")).poll("accounts")) == 1


def test_throttling_says_how_long(trace, harness):
    trace.faults.active.append(Fault(kind="throttle", seconds=7))
    with pytest.raises(Throttled) as caught:
        harness.poll("accounts")
    assert caught.value.retry_after == 7


def test_the_probe_tries_the_key(connect, monkeypatch):
    good = connect()
    good.work(good.offers.probes["api"].run).run()
    monkeypatch.setenv("TRACE_API_KEY", "another key")
    bad = connect()
    with pytest.raises(Unavailable, match="HTTP 401"):
        bad.work(bad.offers.probes["api"].run).run()
