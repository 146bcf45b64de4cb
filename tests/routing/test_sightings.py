"""One payment under several ids is linked, and goes to each vendor once."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from hub.domain import Transaction
from hub.operations.queries.feed import read_feed
from hub.operations.queries.filters import Paging
from tests.imports.files import sighting
from tests.support.hubs import route
from tests.support.inside import Bank, hub_on


@pytest.fixture(scope="module")
def bank(database_url):
    hook = {"adapter": "webhook", "institution": "bank-a", "url": "http://127.0.0.1:1", "secret": "env:UNUSED"}
    events = ["transaction.created", "transaction.updated"]
    routes = [route("all", events, name="all"), route("late", events, name="late", when="transaction.source == 'late'")]
    with hub_on(database_url, connections={"all": hook, "late": hook}, routes=routes) as hub:
        yield Bank(hub)


@pytest.fixture
def send(bank):
    uetr = str(uuid.uuid4())

    def send(name, source="core", by=bank, **more):
        return by.send(Transaction(**sighting(f"{name}-{uetr}", uetr, **more)), source=source)

    return send


def sent_to(bank, hub_id):
    return [
        row.connection for row in bank.sql("SELECT * FROM deliveries WHERE record_id = :id ORDER BY seq", id=hub_id)
    ]


def test_a_later_sighting_goes_only_where_the_first_has_not_been(bank, send):
    first, second = send("message"), send("statement", "late", payer="417164300", payee=None, value="12.5")
    send("statement", "late", payee=None, status="completed")
    send("message", status="completed")
    assert [bank.get("transaction", each).sighting_of for each in (first, second)] == [None, first]
    assert (sent_to(bank, first), sent_to(bank, second)) == (["all", "all"], ["late", "late"])
    with bank.hub.unit("bank-a") as unit:
        feed = read_feed(unit, "bank-a", ["transaction.created"], Paging().request)
    assert [each["data"].get("sighting_of") for each in feed["items"][:2]] == [None, first]


def test_a_payment_that_was_rejected_holds_back_no_second_try_and_the_parts_of_a_batch_stay_apart(bank, send):
    send("first", status="rejected")
    parts = [send(name, payee=None, references={"end_to_end_id": name}) for name in ("mended", "other")]
    assert [sent_to(bank, each) for each in parts] == [["all"], ["all"]]


@pytest.mark.parametrize(
    "differs",
    [
        {"kind": "return"},
        {"message_type": "pacs.009.001.08"},
        {"value": "12.51"},
        {"payee": "8"},
        {"payer": None, "payee": None},
    ],
)
def test_a_return_a_cover_or_another_payment_under_the_same_uetr_stands_alone(bank, send, differs):
    send("first")
    second = send("second", **differs)
    assert (bank.get("transaction", second).sighting_of, sent_to(bank, second)) == (None, ["all"])


def test_another_banks_sighting_counts_for_nothing_and_a_correction_ends_the_link(bank, send):
    send("theirs", by=Bank(bank.hub, "bank-b"))
    first, second = send("first"), send("second")
    send("second", value="99")
    assert (bank.get("transaction", second).sighting_of, sent_to(bank, first), sent_to(bank, second)) == (
        None,
        ["all"],
        ["all"],
    )


def test_sightings_that_arrive_together_go_once(bank, send):
    with ThreadPoolExecutor(6) as senders:
        ids = list(senders.map(send, range(6)))
    assert [name for each in ids for name in sent_to(bank, each)] == ["all"]
    assert sum(bank.get("transaction", each).sighting_of is None for each in ids) == 1


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"occurred_at": "2026-04-01T09:30:00Z"}),
        ({"references": {"end_to_end_id": "JAN"}}, {"references": {"end_to_end_id": "FEB"}}),
        ({"message_type": "MT103"}, {"message_type": "MT103", "value_date": "2026-03-02"}),
    ],
)
def test_a_uetr_that_is_used_again_links_nothing(bank, send, first, second):
    assert [sent_to(bank, each) for each in (send("first", **first), send("second", **second))] == [["all"], ["all"]]


def test_each_try_of_a_returned_payment_has_its_own_sightings(bank, send):
    first = send("first", message_type="pacs.008")
    send("back", kind="return", occurred_at="2026-03-02T09:30:00Z")
    second = send("second", message_type="pacs.008", occurred_at="2026-03-04T09:30:00Z")
    entries = [send(day, message_type="camt.053", occurred_at=f"2026-03-{day}T00:00:00Z") for day in ("04", "01")]
    assert [bank.get("transaction", each).sighting_of for each in (second, *entries)] == [None, second, first]
