import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.config.institutions import Institution
from hub.config.owners import Owners
from hub.domain import Alert, Subject
from hub.intake.splitting import Claims, split
from tests.support.banks import INSTITUTIONS, iban, network_alert

MORE = {
    "branch": {"bics": ["AAAANL2A123"]},
    "british": {"bics": ["DDDDGB2LXXX"], "bank_codes": ["20-00-00"]},
    "german": {"bics": ["EEEEDEFF"], "bank_codes": ["37040044"]},
    "italian": {"bank_codes": ["05428"]},
}


def owners_of(tables):
    return Owners({name: Institution(**{**INSTITUTIONS["central"], **table}) for name, table in tables.items()})


OWNERS = owners_of(INSTITUTIONS)


@pytest.mark.parametrize(
    ("bank", "number", "owner"),
    [
        ("22", "12345678", "bank-b"),
        ("bbbbnl2axxx", None, "bank-b"),
        ("AAAANL2A999", None, "bank-a"),
        ("AAAANL2A123", iban("a", 1), "branch"),
        ("DDDDGB2L", None, "british"),
        (None, "nl00 bbbb 0000 0000 01", "bank-b"),
        ("99", iban("b", 1), "bank-b"),
        (None, "GB00ZZZZ20000012345678", "british"),
        (None, "DE00370400440000000001", "german"),
        (None, "IT00X0542811101000000000001", "italian"),
        (None, "PL00370400440000000000000001", None),  # the German bank's number, in another country
        (None, iban("a", 1), None),  # the bank, or its branch
        ("11", iban("b", 1), None),
        ("2", "22345678", None),
        (None, "NL00BBBB00000001", None),
        (None, "ZZ00BBBB0000000001", None),
        (None, None, None),
    ],
)
def test_who_owns_an_account(bank, number, owner):
    assert owners_of(INSTITUTIONS | MORE).of(bank, number) == owner


@given(st.text(), st.text() | st.from_regex(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}", fullmatch=True))
def test_any_text_names_an_institution_or_none(bank, number):
    assert OWNERS.of(bank, number) in (None, *INSTITUTIONS)


NUMBERS = st.sampled_from([f"account-{digit}" for digit in range(8)])


@given(st.dictionaries(NUMBERS, st.sampled_from(["11", "22", "99"]), min_size=1), st.lists(st.tuples(NUMBERS, NUMBERS)))
def test_a_part_holds_all_that_is_its_own_and_no_more(accounts, payments):
    result = split(network_alert(accounts, payments), OWNERS, Claims())

    assert result.is_whole == ("99" not in accounts.values())
    for institution, code in (("bank-a", "11"), ("bank-b", "22")):
        own = [number for number in accounts if accounts[number] == code]
        assert (institution in result.parts) == bool(own)
        if part := result.parts.get(institution):
            kept = [(it.debtor.account_number, it.creditor.account_number) for it in part.network.transactions]
            assert kept == [pair for pair in payments if set(pair) & set(own)]
            assert [subject.account_number for subject in part.subjects] == own
            paid = {creditor for _, creditor in payments if creditor in own}  # one that only pays may be a victim
            assert (part.primary_subject is not None) == (len(paid) == 1)
            text = part.model_dump_json()
            assert "All of it" not in text
            assert [number for number in accounts if f"Holder of {number}" in text] == own


def test_another_banks_customer_stays_only_as_the_other_side_of_a_payment():
    subjects = (
        Subject(account_number="own", bank="11", name="Ada Example"),
        Subject(role="related", account_number="payer", bank="22", name="Bo Example", actor_id="7"),
        Subject(role="related", account_number="stranger", bank="22"),
    )
    network = network_alert({"own": "11", "payer": "22"}, [("payer", "own")]).network
    alert = Alert(source_id="1", kind="mule", subjects=subjects, network=network, extra={"txnID": "1"})

    [(owner, part)] = split(alert, OWNERS, Claims()).parts.items()

    assert (owner, part.extra) == ("bank-a", {"txnID": "1"})
    assert part.subjects == (subjects[0], Subject(role="counterparty", account_number="payer", bank="22"))
    assert [account.source_id for account in part.network.accounts] == ["own"]
