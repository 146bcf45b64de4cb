"""One bad item in a background chore stops no other, least of all another institution's."""

from datetime import UTC, datetime, timedelta

import pytest

from hub.access.roles import Principal
from hub.domain import Actor, Alert, Verdict
from hub.intake.submissions import submit_records
from hub.intake.unparking import retry_parked
from hub.operations.monitoring import watch
from hub.retention import holds, purging
from hub.sdk import AlertVerdict
from hub.supervision.sharing import share_verdicts
from tests.support.inside import Bank, fresh_database, hub_on

VENDOR = {"adapter": "webhook", "url": "http://127.0.0.1/", "secret": "env:UNUSED", "silent_after_seconds": 0.001}
CONNECTIONS = {"a": {**VENDOR, "institution": "bank-a"}, "b": {**VENDOR, "institution": "bank-b"}}


@pytest.fixture
def bank(postgres):
    with (
        fresh_database(postgres) as url,
        hub_on(url, connections=CONNECTIONS, hub={"retention": {"messages_days": 1}}) as hub,
    ):
        yield Bank(hub)


def failed(bank):
    return [(each.institution, each.details["chore"]) for each in bank.findings("chore_failed")]


def test_a_parked_report_that_cannot_be_read(bank):
    for connection in CONNECTIONS:
        bank.receive(connection, *(AlertVerdict(alert=name, verdict=Verdict(outcome="suspicious")) for name in "123"))
        bank.receive(connection, *(Alert(source_id=name) for name in "123"))
    bank.sql("UPDATE parked SET data = '{}' WHERE connection = 'a' AND waits_for = '2'")
    retry_parked(bank.hub)
    assert bank.sql("SELECT connection, source_id FROM alerts WHERE outcome IS NULL") == [("a", "2")]
    assert failed(bank) == [("bank-a", "retry_parked")]


def test_a_verdict_that_cannot_be_shared(bank):
    for name in "12":
        bank.decide("alert", bank.send(Alert(source_id=name)), "suspicious", typology="mule")
    bank.sql("""UPDATE verdicts_to_share SET alert_ids = '["not an id"]' WHERE seq = 1""")
    share_verdicts(bank.hub)
    assert (bank.sql("SELECT seq FROM verdicts_to_share"), failed(bank)) == ([(1,)], [("bank-a", "share_verdicts")])


def test_an_institution_whose_exemptions_cannot_be_worked_out_keeps_all_and_stops_no_purge(bank):
    held = bank.send(Actor(source_id="1"))
    submit_records(bank.hub, Principal("test", "bank-b", "admin"), "core", "test", b"{}", [Actor(source_id="1")])
    with bank.hub.unit("bank-a") as unit:
        holds.place(unit, bank.caller, holds.HoldRequest(record_id=held))
    bank.sql("UPDATE actors SET data = '{}' WHERE institution = 'bank-a'")
    purging.purge(bank.hub, datetime.now(UTC) + timedelta(days=2))
    assert bank.sql("SELECT institution FROM messages WHERE body IS NOT NULL") == [("bank-a",)]
    assert failed(bank) == [("bank-a", "purge")]


def test_an_institution_that_cannot_be_watched(bank, monkeypatch):
    def overdue(unit, institution):
        seen.append(institution)
        return iter([] if institution == "bank-b" else [None])

    seen = []
    monkeypatch.setattr(watch, "_overdue_cases", overdue)
    watch.watch_cases(bank.hub)
    assert (seen, failed(bank)) == (["bank-a", "bank-b"], [("bank-a", "watch")])
