from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from hub.domain import Account, Actor, Alert, Party, Subject, Transaction
from hub.sdk import Dossier, Rejected, Site, Stored, read_each

NOW = datetime(2026, 3, 1, tzinfo=UTC)
IBAN = "NL91ABNA0417164300"
SITE = Site("vendor", "bank-a", "EUR", ZoneInfo("UTC"), bics=("FICTNL2A",))
ADA = Actor(source_id="c-1", name="Ada Example")
ACCOUNT = Account(source_id="acc-1", account_number=IBAN, other_numbers=["0417"], holders=[{"actor_id": "c-1"}])
KNOWN = Subject(actor_id="c-1", account_id="acc-1", account_number=IBAN, name="Ada Example")


def payment(source_id="tx-1", **fields):
    return Transaction(source_id=source_id, occurred_at=NOW, amount={"value": 1, "currency": "EUR"}, **fields)


def dossier(*records):
    held = [Stored(each.source_id, "bank-a", "core", 1, NOW, each) for each in (ADA, ACCOUNT, *records)]
    kinds = (Actor, Account, Transaction)
    return Dossier(SITE, *({each.id: each for each in held if isinstance(each.record, kind)} for kind in kinds))


def subject_of_payments(*payments):
    return dossier(*payments).subject_of(Alert(source_id="a-1", transactions=[each.source_id for each in payments]))


@pytest.mark.parametrize(
    ("fields", "directions"),
    [
        ({"debtor": {"account_number": "nl91 abna 0417 1643 00"}}, ["outbound"]),
        ({"creditor": {"account_number": "04-17"}}, ["inbound"]),
        ({"debtor": {"actor_id": "not-here-yet"}, "creditor": {"account_id": "acc-1"}}, ["outbound", "inbound"]),
        ({"agents": [{"role": "creditor_agent", "bic": "FICTNL2AXXX"}]}, ["inbound"]),
        ({"agents": [{"role": "intermediary_agent", "bic": "FICTNL2A"}], "debtor": {"account_number": "417"}}, []),
        ({"direction": "inbound", "debtor": {"account_id": "acc-1"}}, ["inbound"]),
        ({"direction": "internal"}, ["outbound", "inbound"]),
    ],
)
def test_a_payment_has_a_leg_for_each_side_that_is_the_institutions(fields, directions):
    assert [leg.direction for leg in dossier().legs(payment(**fields))] == directions


def test_a_leg_sees_the_payment_from_its_own_account():
    [leg] = dossier().legs(payment(debtor={"name": "Fictional Trading BV"}, creditor={"account_number": IBAN}))
    assert (leg.account.record, leg.actor.record, leg.other.name) == (ACCOUNT, ADA, "Fictional Trading BV")


def test_a_number_that_two_accounts_share_names_neither():
    assert dossier(Account(source_id="acc-2", account_number="0417")).account_of(Party(account_number="0417")) is None


@pytest.mark.parametrize(
    ("named", "known"),
    [
        (Subject(account_id="acc-1"), KNOWN),
        (Subject(account_number=IBAN, name="A. EXAMPLE"), KNOWN),
        (Subject(actor_id="c-9", name="Bo Example"), Subject(actor_id="c-9", name="Bo Example")),
        (Subject(role="victim", actor_id="c-1"), None),
    ],
)
def test_a_subject_is_filled_in_with_what_is_known(named, known):
    assert dossier().subject_of(Alert(source_id="a-1", subjects=[named])) == known


def test_payments_of_one_account_are_about_it_however_they_name_it():
    by_number = payment("tx-1", creditor={"account_number": IBAN})
    spaced = payment("tx-2", debtor={"account_number": "NL91 ABNA 0417 1643 00"})
    assert subject_of_payments(by_number, spaced, payment("tx-3", debtor={"account_id": "acc-1"})) == KNOWN


@pytest.mark.parametrize(
    "fields",
    [
        {"debtor": {"account_id": "acc-1"}, "creditor": {"account_id": "acc-2"}},
        {"debtor": {"account_id": "acc-1", "actor_id": "c-2"}, "creditor": {"account_id": "acc-1"}},
        {"debtor": {"account_number": "someone else's"}},
        {"direction": "inbound"},
    ],
)
def test_no_subject_is_guessed(fields):
    assert subject_of_payments(payment(**fields)) is None


def test_a_part_that_fails_half_way_gives_only_its_rejection():
    def read(score):
        yield ADA
        yield Alert(source_id="a-1", score=score)

    rejected, *rest = read_each([7, 1], read, "alert")
    assert rejected == Rejected("alert 1", "score: Input should be less than or equal to 1")
    assert rest == [ADA, Alert(source_id="a-1", score=1)]
