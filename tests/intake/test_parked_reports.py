"""Reports on one alert are applied in the order of their arrival. No scheduler runs here."""

from datetime import UTC, datetime

import pytest
from sqlalchemy import event, select

from hub.domain import Alert, Verdict
from hub.intake.unparking import retry_parked
from hub.intake.vendors import apply_items, origin_of
from hub.routing import transact
from hub.sdk import AlertVerdict
from hub.store.tables.flow import parked
from hub.store.tables.records import alerts
from tests.support.inside import fresh_database, hub_on

VENDOR = {"adapter": "webhook", "institution": "bank-a", "url": "http://127.0.0.1/", "secret": "env:UNUSED"}


def verdict(alert, outcome, hour):
    return AlertVerdict(
        alert=alert, verdict=Verdict(outcome=outcome, decided_at=datetime(2026, 3, 1, hour, tzinfo=UTC))
    )


@pytest.fixture
def hub(postgres):
    with fresh_database(postgres) as url, hub_on(url, connections={"it": VENDOR}) as inside:
        yield inside


def receive(hub, *items):
    connection = hub.config.connections["it"]
    transact(hub, "bank-a", lambda unit: apply_items(unit, connection, origin_of(connection), b"", items))


def outcome_and_parked(hub):
    with hub.unit("bank-a") as unit:
        return unit.db.scalar(select(alerts.c.outcome)), unit.db.scalars(select(parked.c.waits_for)).all()


def test_a_late_verdict_does_not_overtake_its_parked_correction(hub):
    receive(hub, verdict("a-1", "not_suspicious", hour=10), verdict("another", "suspicious", hour=10))
    receive(hub, Alert(source_id="a-1"))
    receive(hub, verdict("a-1", "suspicious", hour=9))

    assert outcome_and_parked(hub) == ("not_suspicious", ["another"])


def test_nor_if_the_alert_commits_between_the_two_look_ups(hub):
    receive(hub, verdict("a-1", "not_suspicious", hour=10))
    arrivals = [Alert(source_id="a-1")]

    @event.listens_for(hub.database.engine, "after_cursor_execute")
    def arrive(db, cursor, statement, *_):
        if arrivals and "FROM links" in statement:
            receive(hub, arrivals.pop())

    receive(hub, verdict("a-1", "suspicious", hour=9))
    assert (arrivals, outcome_and_parked(hub)) == ([], (None, ["a-1", "a-1"]))

    retry_parked(hub)
    assert outcome_and_parked(hub) == ("not_suspicious", [])
