"""The hub's own objects inside the test process, for what needs a database but no running hub."""

from contextlib import contextmanager
from pathlib import Path

import tomli_w
from sqlalchemy import text

from hub.access.roles import Principal
from hub.config import parse_config
from hub.domain import Verdict
from hub.intake.submissions import submit_records, submit_verdict
from hub.intake.vendors import apply_items, origin_of
from hub.operations.queries.filters import FILTERS
from hub.operations.queries.records import find
from hub.routing import transact
from hub.runtime.hub import Hub
from hub.store.database import EVERY_INSTITUTION, Database
from hub.store.keyring import MasterKey
from tests.support.hubs import BANK_A

TWO_BANKS = {"bank-a": BANK_A, "bank-b": {**BANK_A, "name": "Bank B"}}
WITH_SUPERVISOR = {**TWO_BANKS, "central": {**BANK_A, "name": "Central Bank", "supervises": True}}


@contextmanager
def hub_on(database_url, master_keys=(), **tables):
    config = parse_config(tomli_w.dumps({"institutions": TWO_BANKS, **tables}), Path())
    hub = Hub(config, Database(database_url), lambda names: None, [MasterKey(secret) for secret in master_keys])
    try:
        with hub.database.transaction(EVERY_INSTITUTION) as db:
            hub.keyring.ensure_data_key(db)
            hub.keyring.load(db)
        yield hub
    finally:
        hub.database.close()


@contextmanager
def fresh_database(postgres):
    url = postgres.create(migrated=True)
    try:
        yield url
    finally:
        postgres.drop(url)


class Bank:
    """A bank's own systems and vendors, against a hub with no worker or scheduler."""

    def __init__(self, hub, institution="bank-a"):
        self.hub, self.caller = hub, Principal("test", institution, "admin")

    def send(self, *records, source="core"):
        """Returns the first one's hub id."""
        return submit_records(self.hub, self.caller, source, "test", b"{}", records)[0][0].id

    def receive(self, connection, *items):
        connection = self.hub.config.connections[connection]
        return transact(
            self.hub, connection.scope, lambda unit: apply_items(unit, connection, origin_of(connection), b"", items)
        )

    def decide(self, target, record_id, outcome, **more):
        return submit_verdict(self.hub, self.caller, target, record_id, b"{}", Verdict(outcome=outcome, **more))

    def find(self, record_type, **wanted):
        """Oldest first."""
        with self.hub.unit(self.caller.institution) as unit:
            return find(unit, self.caller.institution, record_type, FILTERS[record_type](**wanted))[0][::-1]

    def get(self, record_type, hub_id):
        return next(each for each in self.find(record_type, limit=1000) if each.id == hub_id)

    def sql(self, statement, **params):
        with self.hub.database.transaction(EVERY_INSTITUTION) as db:
            result = db.execute(text(statement), params)
            return result.all() if result.returns_rows else None

    def findings(self, kind):
        return self.sql("SELECT * FROM findings WHERE kind = :kind AND state = 'open' ORDER BY seq", kind=kind)
