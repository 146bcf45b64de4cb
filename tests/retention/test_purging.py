"""What is purged once its period has passed, and what is not."""

import io
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import text

from hub.access.roles import Principal
from hub.audit import chain
from hub.audit.verification import verify
from hub.domain import Account, Actor, Alert, Case, Transaction, Verdict
from hub.imports.files import is_kept, keep_file
from hub.intake.submissions import submit_records, submit_verdict
from hub.retention import holds, purging
from hub.store.database import EVERY_INSTITUTION
from tests.support.hubs import route
from tests.support.inside import fresh_database, hub_on
from tests.support.scenes import account_number, alert, payment_to

ADMIN = Principal("test", "bank-a", "admin")
NEVER_CALLED = {"adapter": "webhook", "institution": "bank-a", "url": "https://archive.example", "secret": "env:UNUSED"}
PERIODS = {"retention": {"messages_days": 30, "deliveries_days": 10}}


@pytest.fixture
def database_url(postgres):
    with fresh_database(postgres) as url:
        yield url


@pytest.fixture
def hub(database_url, monkeypatch):
    """No worker runs, so the test decides what becomes of each delivery."""
    monkeypatch.setattr(purging, "BATCH", 2)
    with hub_on(database_url, hub=PERIODS, connections={"archive": NEVER_CALLED}, routes=[route("archive")]) as hub:
        yield hub


def sql(hub, statement):
    with hub.database.transaction(EVERY_INSTITUTION) as db:
        result = db.execute(text(statement))
        return result.scalars().all() if result.returns_rows else None


def submit(hub, channel, record):
    """Each in a message of its own, which the channel names."""
    [(item, status)] = submit_records(hub, ADMIN, "core", channel, b"{}", [record])
    return item.id if status == "created" else status


def end_deliveries(hub, state="delivered"):
    finished_at = "now()" if state == "delivered" else "NULL"
    payloads = "log = '[]', params = 'p', steps = 's', result = 'r'"
    sql(hub, f"UPDATE deliveries SET state = '{state}', finished_at = {finished_at}, {payloads}")


def kept_after(hub, days):
    """The channels of the messages that still have a body, and how many deliveries have any payload."""
    purging.purge(hub, datetime.now(UTC) + timedelta(days=days))
    [count] = sql(hub, "SELECT count(*) FROM deliveries WHERE num_nonnulls(log, params, steps, result) > 0")
    return set(sql(hub, "SELECT channel FROM messages WHERE body IS NOT NULL")), count


@pytest.fixture
def story(hub):
    """A case with its alert, payment and customer, and an alert that has nothing to do with it."""
    records = {
        "actor": Actor(source_id="ada", kind="person", name="Ada Example"),
        "payment": Transaction(**payment_to("ada", "p-1")),
        "alert": Alert(**alert("a-1", "ada", transactions=["p-1"])),
        "case": Case(source_id="c-1", alerts=["a-1"]),
        "other": Alert(**alert("a-2")),
    }
    ids = {name: submit(hub, name, record) for name, record in records.items()}
    end_deliveries(hub)
    return ids


def close(hub, story):
    submit_verdict(hub, ADMIN, "case", story["case"], b"{}", Verdict(outcome="not_suspicious"))


def test_each_period_purges_its_payloads_and_leaves_duplicates_known_and_the_chain_whole(hub, story):
    close(hub, story)
    everything = {*story, "verdicts"}
    assert kept_after(hub, 9) == (everything, 2)
    assert kept_after(hub, 11) == (everything, 0)
    assert kept_after(hub, 31) == (set(), 0)

    assert sql(hub, "SELECT state FROM deliveries") == ["delivered"] * 2
    assert submit(hub, "again", Alert(**alert("a-2"))) == "duplicate"
    counts = "SELECT sum(CAST(details ->> 'messages' AS int)) FROM audit WHERE action = 'retention.purged'"
    assert sql(hub, counts) == [6]
    chain.seal(hub.database)
    assert verify(hub.database, "bank-a").waiting == 0


def test_what_is_done_is_not_looked_at_again(hub, story):
    close(hub, story)
    kept_after(hub, 31)
    versions = "SELECT xmin::text FROM messages UNION ALL SELECT xmin::text FROM deliveries"
    before = sql(hub, versions)
    kept_after(hub, 32)
    assert (sql(hub, versions), sql(hub, "SELECT id FROM purge_deferrals")) == (before, [])


def test_an_open_case_keeps_all_that_bears_on_it_until_it_closes(hub, story):
    assert kept_after(hub, 31) == ({"actor", "payment", "alert", "case"}, 1)
    close(hub, story)
    assert kept_after(hub, 32) == (set(), 0)


@pytest.mark.parametrize("held", ["case", "alert", "payment", "actor"])
def test_a_legal_hold_keeps_all_that_bears_on_its_record_until_the_last_is_lifted(hub, story, held):
    close(hub, story)
    with hub.unit("bank-a") as unit:
        placed = [holds.place(unit, ADMIN, holds.HoldRequest(record_id=story[held])) for _ in range(2)]
    for days, hold in enumerate(placed, start=31):
        assert kept_after(hub, days) == ({"actor", "payment", "alert", "case", "verdicts"}, 1)
        with hub.unit("bank-a") as unit:
            holds.lift(unit, ADMIN, hold.id)
    assert kept_after(hub, 40) == (set(), 0)
    actions = sql(hub, f"SELECT action FROM audit WHERE target = '{story[held]}' AND action ~ 'hold' ORDER BY seq")
    assert actions == ["legal_hold.placed"] * 2 + ["legal_hold.lifted"] * 2


@pytest.mark.parametrize("state", ["pending", "gathering", "dead", "uncertain"])
def test_an_unfinished_delivery_keeps_its_payloads_and_its_message(hub, state):
    submit(hub, "alert", Alert(**alert("a-1")))
    end_deliveries(hub, state)
    assert kept_after(hub, 31) == ({"alert"}, 1)
    end_deliveries(hub)
    assert kept_after(hub, 32) == (set(), 0)


def test_a_file_goes_only_when_none_of_its_rows_is_in_quarantine(hub):
    with hub.unit("bank-a") as unit:
        message_id = keep_file(unit, "bank-a", "core", "test", io.BytesIO(b"rows")).message_id
    columns = "id, institution, message_id, place, reason"
    sql(hub, f"INSERT INTO quarantine ({columns}) VALUES (gen_random_uuid(), 'bank-a', '{message_id}', 'row 1', 'bad')")
    for days, is_expected in ((31, True), (32, False)):
        kept_after(hub, days)
        with hub.unit("bank-a") as unit:
            assert is_kept(unit, message_id) is is_expected
        sql(hub, "UPDATE quarantine SET state = 'discarded'")


def test_nothing_is_purged_by_default(hub, story, database_url):
    with hub_on(database_url) as plain:
        assert kept_after(plain, 10_000) == (set(story), 2)


def test_the_schedulers_chore_purges_by_the_clock(hub, story, database_url):
    with hub_on(database_url, hub={"retention": {"messages_days": 1e-9}}) as hasty:
        purging.purge(hasty)
    assert sql(hub, "SELECT channel FROM messages WHERE body IS NULL") == ["other"]


def test_a_hold_on_a_customer_follows_their_links_and_not_their_namesakes(hub):
    def send(channel, record, source="core"):
        return submit_records(hub, ADMIN, source, channel, b"{}", [record])[0][0].id

    ada = send("ada", Actor(source_id="1"))
    send("account", Account(source_id="a", account_number=account_number("ada"), holders=[{"actor_id": "1"}]))
    send("payment", Transaction(**payment_to("ada", "7")))
    send("by payment", Alert(source_id="a-1", transactions=["7"]))
    send("by number", Alert(source_id="a-2", subjects=[{"account_number": account_number("ada")}]), "cards")
    send("namesake", Actor(source_id="1"), "cards")
    send("namesake's payment", Transaction(**payment_to("bo", "7")), "cards")
    send("namesake's alert", Alert(**alert("a-3", "1", transactions=["7"])), "cards")
    end_deliveries(hub)
    with hub.unit("bank-a") as unit:
        holds.place(unit, ADMIN, holds.HoldRequest(record_id=ada))
    assert kept_after(hub, 31)[0] == {"ada", "account", "payment", "by payment", "by number"}


@pytest.mark.parametrize("change", [{"account_number": "102"}, {"holders": []}])
def test_a_hold_outlasts_a_change_to_the_customers_account(hub, change):
    account = {"source_id": "a", "account_number": "101", "holders": [{"actor_id": "1"}]}
    ada = submit(hub, "ada", Actor(source_id="1"))
    submit(hub, "account", Account(**account))
    submit(hub, "alert", Alert(source_id="a-1", subjects=[{"account_number": "101"}]))
    with hub.unit("bank-a") as unit:
        holds.place(unit, ADMIN, holds.HoldRequest(record_id=ada))
    submit(hub, "change", Account(**account | change))
    end_deliveries(hub)
    assert kept_after(hub, 31)[0] == {"ada", "account", "alert", "change"}
