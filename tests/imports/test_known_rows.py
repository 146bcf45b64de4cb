"""Which later sightings of a statement's entry replace the one that is stored."""

import pytest

from hub.domain import Transaction
from hub.imports.known_entries import Claims
from hub.imports.known_rows import KnownRows, Tracking
from hub.imports.ledger import StoredLedger
from hub.imports.remarks import Remarks
from hub.records.saving import prepare
from hub.runtime.unit import Origin
from tests.imports.files import sighting
from tests.support.inside import Bank, hub_on

NAMED = {"creditor": {"name": "Fictional Trading BV", "account_number": "7"}}


@pytest.mark.parametrize(
    ("first", "second", "is_taken"),
    [
        ({}, {"purpose": "resent"}, False),
        ({"status": "pending"}, {}, True),
        ({}, {"status": "pending", **NAMED}, False),
        ({}, NAMED, True),
        (NAMED, {"remittance": "Rent"}, False),
    ],
)
def test_only_a_booking_or_a_fuller_account_does(database_url, request, first, second, is_taken):
    origin = Origin("bank-a", "core")
    with hub_on(database_url) as hub:
        Bank(hub).send(Transaction(**sighting(request.node.name, **first)))
        again = prepare(Transaction(**sighting(request.node.name, **second)), origin)
        with hub.unit("bank-a") as unit:
            known = KnownRows(StoredLedger(unit, origin), Claims(), Remarks())
            assert any(known.to_store([(again, Tracking(is_final=True))])) == is_taken
