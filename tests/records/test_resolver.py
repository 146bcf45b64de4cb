"""Whom a reference means, in whichever order the records come."""

from itertools import permutations

import pytest

from hub.domain import Account, Actor, Alert, Transaction
from hub.intake.relinking import look_again, rebuild_links
from hub.records.loading import load_versions
from hub.records.saving import prepare, save
from hub.routing.consequences import work_out
from hub.runtime.unit import Origin
from tests.support.hubs import BANK_A
from tests.support.inside import Bank, hub_on
from tests.support.scenes import payment_to

IBAN = "NL91ABNA0417164300"


def account(source_id, *holders, **more):
    return Account(source_id=source_id, holders=[{"actor_id": each} for each in holders], **more)


def alert(source_id, **subject):
    return Alert(source_id=source_id, subjects=[subject])


def theirs(bank, record_type, customer):
    return [each.source_id for each in bank.find(record_type, actor_id=customer)]


def test_an_id_means_its_own_sources_record_and_then_the_cores(bank):
    ada, cy = bank.send(Actor(source_id="1")), bank.send(Actor(source_id="2"))
    bank.send(alert("on-1", actor_id="1"), alert("on-2", actor_id="2"), source="cards")
    assert theirs(bank, "alert", ada) == ["on-1"]

    bo = bank.send(Actor(source_id="1"), source="cards")
    bank.send(Actor(source_id="2"), source="loans")
    assert [theirs(bank, "alert", each) for each in (ada, bo, cy)] == [[], ["on-1"], ["on-2"]]
    assert [each.linked["actors"] for each in bank.find("alert")] == [{"1": bo}, {"2": cy}]


def test_a_holder_is_read_in_its_accounts_source(bank):
    ada, bo = bank.send(Actor(source_id="1")), bank.send(Actor(source_id="1"), source="cards")
    bank.send(account("a", "1", account_number=IBAN))
    bank.send(alert("by-iban", account_number=IBAN), alert("by-id", account_id="a"), source="cards")
    assert [theirs(bank, kind, each) for kind in ("alert", "account") for each in (ada, bo)] == [
        ["by-iban", "by-id"],
        [],
        ["a"],
        [],
    ]


@pytest.mark.parametrize(
    ("named", "owner"),
    [
        ({"account_number": "nl91 abna 0417 1643 00", "bank": "ZZZZDEFF"}, "iban"),
        ({"account_number": "100"}, "own"),
        ({"account_number": "100", "bank": "AAAANL2A123"}, "own"),
        ({"account_number": "100", "bank": "99"}, "abroad"),
        ({"account_number": "100", "bank": "ZZZZDEFF"}, None),
        ({"account_number": "0100"}, None),
        ({"account_number": "200"}, None),
        ({"account_number": "200", "bank": "AAAANL2A"}, None),
        ({"account_number": "200", "bank": "12"}, "second-branch"),
        ({"account_number": "300"}, "two-currencies"),
        ({"account_number": "400"}, None),
        ({"account_id": "unknown", "account_number": IBAN}, None),
        ({"name": "iban"}, None),
    ],
)
def test_a_number_means_something_only_with_its_bank(bank, named, owner):
    accounts = [
        account("1", "iban", account_number=IBAN),
        account("2", "own", account_number="100"),
        account("3", "abroad", account_number="100", bank_code="99"),
        account("4", "first-branch", account_number="200", bank_code="11"),
        account("5", "second-branch", account_number="200", bank_code="12"),
        account("6", "two-currencies", account_number="300", currency="EUR"),
        account("7", "two-currencies", account_number="300", currency="USD"),
        account("8", "renumbered", account_number="400"),
    ]
    owners = {each.owner_id for each in accounts}
    bank.send(*accounts, *(Actor(source_id=each, name=each) for each in owners))
    bank.send(account("8", "renumbered", account_number="401"))
    bank.send(alert("a", **named))
    assert {each for each in owners if theirs(bank, "alert", each)} == ({owner} - {None})


def test_a_customer_has_their_alerts_and_payments_in_every_order(bank):
    for order, places in enumerate(permutations(range(3))):
        name, number = f"c-{order}", f"10{order}"
        records = [
            account(name, name, account_number=number),
            Transaction(**payment_to(name, name, creditor={"account_number": number})),
            Alert(source_id=name, transactions=[name]),
        ]
        for place in places:
            bank.send(records[place])
        assert [theirs(bank, kind, name) for kind in ("alert", "transaction")] == [[name], [name]]


def test_payments_are_found_by_any_party_and_paged_past_those_of_namesakes(bank):
    ada = bank.send(Actor(source_id="1"), account("a", "1", account_number="100"))
    bank.send(Actor(source_id="1"), source="cards")
    own = [
        {"debtor": {"actor_id": "1"}},
        {"debtor": {"account_id": "a"}},
        {"ultimate_creditor": {"account_number": "100"}},
    ]
    others = [
        {"debtor": {"account_number": "100"}, "agents": [{"role": "debtor_agent", "bic": "ZZZZDEFF"}]},
        {"debtor": {"account_number": "100"}, "direction": "inbound"},
    ]
    bank.send(*(Transaction(**payment_to("x", f"p-{n}", **fields)) for n, fields in enumerate(own + others * 3)))
    bank.send(Transaction(**payment_to("x", "of-cards", debtor={"actor_id": "1"})), source="cards")

    assert theirs(bank, "transaction", ada) == ["p-0", "p-1", "p-2"]
    assert [each.source_id for each in bank.find("transaction", actor_id=ada, limit=2)] == ["p-1", "p-2"]
    assert theirs(bank, "transaction", "1") == ["p-0", "p-1", "p-2", "of-cards"]


def test_a_joint_account_is_each_owners_and_no_representatives(bank):
    holders = [
        {"actor_id": "ann"},
        {"actor_id": "ben", "role": "joint_owner"},
        {"actor_id": "cy", "role": "representative"},
    ]
    bank.send(alert("a", account_id="joint"), Account(source_id="joint", holders=holders))
    assert [theirs(bank, "alert", each) for each in ("ann", "ben", "cy")] == [["a"], ["a"], []]


def test_a_vendor_that_quotes_a_payments_bare_ids_means_what_the_payment_means(bank):
    bank.send(Transaction(**payment_to("x", "7", debtor={"actor_id": "1"})), source="cards")
    bank.receive("vendor", Alert(source_id="a", subjects=[{"actor_id": "1"}], transactions=["7~~cards~inbound"]))
    ada, bo = bank.send(Actor(source_id="1")), bank.send(Actor(source_id="1"), source="cards")
    assert (theirs(bank, "alert", ada), theirs(bank, "alert", bo)) == ([], ["a"])


def test_an_alert_and_its_account_that_commit_at_once_find_each_other_afterwards(bank):
    def write(unit, record):
        save(unit, Origin("bank-a", "core"), [prepare(record, Origin("bank-a", "core"))])
        work_out(unit)
        unit.flush()

    bank.send(Actor(source_id="ada"))
    rebuild_links(bank.hub)
    with bank.hub.unit("bank-a") as first, bank.hub.unit("bank-a") as second:
        write(first, alert("a", account_number=IBAN))
        write(second, account("1", "ada", account_number=IBAN))
    assert theirs(bank, "alert", "ada") == []

    look_again(bank.hub)
    assert theirs(bank, "alert", "ada") == ["a"]


def test_a_new_bank_code_in_the_configuration_resolves_old_alerts_anew(bank):
    bank.send(account("1", "ada", account_number="100"), alert("a", account_number="100", bank="13"))
    rebuild_links(bank.hub)
    assert theirs(bank, "alert", "ada") == []

    url = bank.hub.database.engine.url.render_as_string(hide_password=False)
    with hub_on(url, institutions={"bank-a": {**BANK_A, "bank_codes": ["13"]}}) as hub:
        rebuild_links(hub)
        assert theirs(Bank(hub), "alert", "ada") == ["a"]


def test_only_the_versions_that_are_asked_for_are_loaded(bank):
    [hub_id] = {bank.send(Actor(source_id="1", name=name)) for name in "ABCD"}
    with bank.hub.unit("bank-a") as unit:
        found = load_versions(unit, [("actor", hub_id, 2)])
    assert {version: held.record.name for (_, version), held in found.items()} == {2: "B", 4: "D"}
