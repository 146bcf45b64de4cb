"""Pushed and polled messages."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from aiohttp import web
from hypothesis import given
from hypothesis import strategies as st

from hub.domain import Alert, dump_json
from hub.sdk import AlertVerdict, Refused, Unavailable
from hub.sdk.testing import check_contract

ALERT = '{"source_id": item.ref, "raised_at": get(item, "at"), "subjects": [{"actor_id": item.customer}]}'
PAYMENT = '{"source_id": "p", "occurred_at": from_unix(1772407800), "amount": %s}'


def hit(ref, **more):
    return {"ref": ref, "customer": 7, **more}


def test_each_item_stands_alone_and_an_error_names_its_key_and_field(connect):
    harness = connect(receive={"in": {"each": "body.hits", "when": "!has(item.test)", "alert": ALERT}})
    good, *bad = harness.receive(
        "in", {"hits": [hit(1, at="2026-03-01T09:00"), hit(2, test=True), {"ref": 3}, hit([])]}
    )
    assert (good.source_id, good.subjects[0].actor_id, good.raised_at.astimezone(UTC).hour) == ("1", "7", 8)
    assert [(each.place, each.reason[:44]) for each in bad] == [
        ("item 3", "receive.in.alert: item.customer is missing"),
        ("item 4", "receive.in.alert: source_id: Input should be"),
    ]
    check_contract(harness, [("in", {"hits": [hit(1, at="2026-03-01T09:00:00Z")]})])


@given(st.decimals(0, 10**17, places=2))
def test_an_amount_arrives_exactly(connect, amount):
    harness = connect(receive={"in": {"transaction": PAYMENT % '{"value": item.sum, "currency": "EUR"}'}})
    assert harness.receive("in", dump_json({"sum": amount}))[0].amount.value == amount


def test_arithmetic_that_spoils_an_amount_is_refused(connect):
    sums = {"double": '{"value": item.sum * 3.0, "currency": "EUR"}', "exact": 'money(times(item.sum, 3), "eur")'}
    harness = connect(receive={name: {"transaction": PAYMENT % text} for name, text in sums.items()})
    assert "inexactly" in harness.receive("double", b'{"sum": 0.1}')[0].reason
    assert harness.receive("exact", b'{"sum": 0.1}')[0].amount.value == Decimal("0.30")


def test_a_verdict_comes_in_and_an_unknown_word_decides_nothing(connect):
    verdict = '{"alert": item.ref, "outcome": {"yes": "suspicious", "no": "not_suspicious"}[item.real]}'
    known, unknown = connect(receive={"in": {"verdict": verdict}}).receive("in", [hit(1, real="yes"), hit(2, real="?")])
    assert known == AlertVerdict(alert="1", verdict={"outcome": "suspicious"})
    assert unknown.reason == "receive.in.verdict: there is no field or key ?"


def by_cursor(request, rows):
    start = int(request.query.get("p", 0))
    return {"rows": rows[start : start + 2], "next": start + 2 if start + 2 < len(rows) else None}


def by_number(request, rows):
    return {"rows": rows[(int(request.query["p"]) - 1) * 2 :][:2]}


def by_header(request, rows):
    page = by_cursor(request, rows)
    links = '<?p=0>; rel="first"' + (f', <rows?p={page["next"]}>; rel="next"' if page["next"] else "")
    return web.json_response(page, headers={"Link": links})


@pytest.mark.parametrize(
    ("pages", "answer"),
    [
        ({"by": "cursor", "param": "p", "next": "reply.next"}, by_cursor),
        ({"by": "offset", "param": "p"}, by_cursor),
        ({"by": "number", "param": "p"}, by_number),
        ({"by": "link"}, by_header),
        ({"by": "link", "next": 'reply.next == null ? null : "rows?p=" + string(reply.next)'}, by_cursor),
    ],
)
def test_every_page_is_read(connect, system, pages, answer):
    system.answer = lambda request: answer(request, [hit(number) for number in range(5)])
    harness = connect(poll={"in": {"path": "/rows", "each": "reply.rows", "alert": ALERT, "pages": pages}})
    assert [each.source_id for each in harness.poll("in")] == list("01234")


@pytest.mark.parametrize(
    ("pages", "cause"),
    [
        ({"by": "cursor", "param": "p", "next": "null", "more": "true"}, "though more is true"),
        ({"by": "offset", "param": "ignored"}, "same page came twice"),
        ({"by": "link", "next": '"http://127.0.0.1:1/rows"'}, "not in this connection's configuration"),
        ({"by": "cursor", "param": "p", "next": "reply.nxt"}, "pages.next: reply.nxt is missing"),
    ],
)
def test_pages_that_lead_nowhere_are_an_error_and_what_was_read_is_kept(connect, system, pages, cause):
    system.answer = lambda request: {"rows": [hit(1)]}
    harness = connect(poll={"in": {"path": "/rows", "each": "reply.rows", "alert": ALERT, "pages": pages}})
    with pytest.raises(Refused, match=cause):
        harness.poll("in")
    assert len(harness.stored(Alert)) == 1


def test_the_mark_moves_after_the_last_page_overlaps_and_never_passes_the_present(connect, system):
    poll = {"path": "/rows", "query": '{"since": mark}', "each": "reply.rows", "alert": ALERT}
    paging = {"pages": {"by": "offset", "param": "p"}, "mark": {"value": "item.at", "overlap": 60}}
    harness = connect(poll={"in": poll | paging})
    rows = [hit(1, at="2026-03-01T10:00:00+01:00"), hit(2), hit(3, at="2026-03-01T08:00:00Z")]
    system.answer = lambda request: by_cursor(request, rows) if request.query["p"] == "0" else web.Response(status=503)
    with pytest.raises(Unavailable):
        harness.poll("in")
    system.answer = lambda request: by_cursor(request, rows)
    rows[1]["at"] = rows[2]["at"]
    for _ in range(2):  # what came in several counted pages is read twice
        harness.poll("in")
    assert {each.query.get("since") for each in system.requests} == {None}
    rows.append(hit(4, at="2099-01-01T00:00:00Z"))
    harness.poll("in")
    assert system.requests[-1].query["since"] == "2026-03-01T08:59:00Z"
    for _ in range(2):
        harness.poll("in")
    assert datetime.fromisoformat(system.requests[-1].query["since"]) < datetime.now(UTC) - timedelta(seconds=59)


@pytest.mark.parametrize("at", ["20261025", 20261025, "20261025000000", 1792879200])
def test_a_date_without_separators_is_no_count_of_seconds(connect, at):
    [alert] = connect(receive={"in": {"alert": ALERT}}).receive("in", hit(1, at=at))
    assert alert.raised_at == datetime(2026, 10, 24, 22, tzinfo=UTC)
