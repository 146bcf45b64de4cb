"""The hub's own objects inside the test process, for what needs a database but no running hub."""

from contextlib import contextmanager
from pathlib import Path

import tomli_w

from hub.config import parse_config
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
