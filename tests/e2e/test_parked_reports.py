"""With no scheduler here, only a newer report can take a parked one up."""

from datetime import UTC, datetime
from pathlib import Path

import tomli_w
from sqlalchemy import select

from hub.config import parse_config
from hub.domain import Alert, Verdict
from hub.intake.vendors import apply_items, origin_of
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.sdk import AlertVerdict
from hub.store.database import Database
from hub.store.tables.flow import parked
from hub.store.tables.records import alerts
from tests.support.hubs import BANK_A

VENDOR = {"adapter": "webhook", "institution": "bank-a", "url": "http://127.0.0.1/", "secret": "env:UNUSED"}


def verdict(alert, outcome, hour):
    return AlertVerdict(
        alert=alert, verdict=Verdict(outcome=outcome, decided_at=datetime(2026, 3, 1, hour, tzinfo=UTC))
    )


def test_a_late_verdict_does_not_overtake_its_parked_correction(postgres):
    config = parse_config(tomli_w.dumps({"institutions": {"bank-a": BANK_A}, "connections": {"it": VENDOR}}), Path())
    database, connection = Database(url := postgres.create(migrated=True)), config.connections["it"]
    hub = Hub(config, database, lambda names: None)

    def receive(*items):
        transact(hub, "bank-a", lambda unit: apply_items(unit, connection, origin_of(connection), b"", items))

    receive(verdict("a-1", "not_suspicious", hour=10), verdict("another", "suspicious", hour=10))
    receive(Alert(source_id="a-1"))
    receive(verdict("a-1", "suspicious", hour=9))

    with hub.unit("bank-a") as unit:
        assert unit.db.scalar(select(alerts.c.outcome)) == "not_suspicious"
        assert unit.db.scalars(select(parked.c.waits_for)).all() == ["another"]
    database.close()
    postgres.drop(url)
