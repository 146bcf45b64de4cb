"""A vendor gets the same dossier whether the API calls it or a worker does."""

import pytest

from hub.domain import Account, Actor, Transaction
from hub.records.dossiers import load_dossier
from hub.records.loading import load, save_links
from hub.records.saving import prepare, save
from hub.routing import transact
from hub.runtime.unit import Origin
from hub.screening.briefing import Brief, Customers
from tests.screening.support import payment
from tests.support.inside import hub_on

ORIGIN = Origin("bank-a", "core")
CUSTOMERS = [
    Actor(source_id="c-1", name="Ada Example"),
    Actor(source_id="c-2", name="Bo Example"),
    Account(source_id="a-1", holders=[{"actor_id": "c-1"}, {"actor_id": "c-2"}, {"actor_id": "absent"}]),
    Account(source_id="a-2", account_number="DE89 3704 0044 0532 0130 00", holders=[{"actor_id": "c-2"}]),
]


@pytest.fixture(scope="module")
def runtime(database_url):
    with hub_on(database_url) as hub:
        yield hub


def stored_and_linked(unit, record):
    save(unit, ORIGIN, [item := prepare(record, ORIGIN)])
    save_links(unit, "vendor", [(load(unit, type(record), [item.id])[item.id], f"their-{record.source_id}")])
    return item.id


@pytest.mark.parametrize("connection", ["vendor", "other"])
@pytest.mark.parametrize(
    "record",
    [
        Transaction(**payment()),
        Transaction(**payment(debtor={"actor_id": "nobody", "account_id": "nothing"})),
        Transaction(**payment(debtor={}, creditor={})),
        CUSTOMERS[0],
    ],
    ids=["known", "unknown", "unnamed", "actor"],
)
def test_the_brief_is_the_workers_dossier(runtime, record, connection):
    *_, hub_id = transact(
        runtime, "bank-a", lambda unit: [stored_and_linked(unit, each) for each in (*CUSTOMERS, record)]
    )
    with runtime.unit("bank-a") as unit:
        customers = Customers(unit, "bank-a", [record, Transaction(**payment())])
        brief = Brief(unit, load(unit, type(record), [hub_id])[hub_id], customers, is_new=False)
        subject = load(unit, type(record), [hub_id], connection)[hub_id]

        assert brief.subject_for(connection) == subject
        assert (brief.dossier_for(connection), brief.missing) == load_dossier(unit, "bank-a", [subject], connection)
