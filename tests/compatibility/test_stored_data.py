"""Data that a release stored means the same in every later one. These values are in users' databases."""

import hashlib
from importlib.resources import files

import pytest
from sqlalchemy import insert

from hub.domain import Alert, Transaction
from hub.records.saving import document, fingerprint
from hub.store.database import EVERY_INSTITUTION
from hub.store.keyring import Keyring, MasterKey
from hub.store.tables.security import data_keys
from tests.support.inside import fresh_database, hub_on

MIGRATIONS = {
    "0001_first_schema.py": "eae2398db79aa0d6",
    "0001_guards.sql": "04b48c1d1449181e",
    "0001_tables.sql": "241d76d7a2dc2bd9",
}
PAYMENT = {
    "source_id": "007",
    "occurred_at": "2026-03-01T09:30:00+01:00",
    "amount": {"value": "12.5", "currency": "EUR"},
    "debtor": {"name": "Zoë Example", "account_number": "NL91ABNA0417164300", "actor_id": None},
    "extra": {"b": 1, "a": None},
}
ALERT = {"source_id": "a-1", "score": 0.9, "reasons": ["Funds left"], "subjects": [{"actor_id": "1001"}]}


@pytest.mark.parametrize("name", MIGRATIONS)
def test_a_released_migration_is_never_edited(name):
    content = files("migrations").joinpath("versions", name).read_text("utf-8")
    assert hashlib.sha256(content.encode()).hexdigest()[:16] == MIGRATIONS[name]


@pytest.mark.parametrize(
    ("kind", "sent", "digest"), [(Transaction, PAYMENT, 5247631124859390092), (Alert, ALERT, -6649731713155201707)]
)
def test_a_repeat_has_the_digest_that_was_stored(kind, sent, digest):
    assert fingerprint(document(kind.model_validate(sent))) == digest


def test_a_sealed_value_opens(postgres):
    keyring = Keyring([MasterKey("a fictional master key")])
    wrapped = "f61d6ad5cc98d250866318b7fc711f992a58f0f2b4dd5818e8a1e49580eec4d86ddf887a3afcaac5"
    sealed = "00000007b9079afae0a77956888d14def450d597dfec965009491239c81ed72637bae955768c80067df5e98d13476e"
    with fresh_database(postgres) as url, hub_on(url) as hub, hub.database.transaction(EVERY_INSTITUTION) as db:
        db.execute(insert(data_keys).values(id=7, material=bytes.fromhex(wrapped), wrapped_by="12ddb3efbf9203b8"))
        assert keyring.unseal(db, bytes.fromhex(sealed)) == b"message"
