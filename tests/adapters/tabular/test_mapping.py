from pathlib import Path

import pytest

from hub.domain import Record
from hub.sdk import UnreadableFile
from tests.adapters.tabular.files import CLEAN, read

SAMPLES = Path(__file__).parents[4] / "shared" / "samples" / "tabular"
STATEMENT = "Nr;Datum;Tijd;Bedrag;Af Bij;Rekening;Rekening;Code\n1;03-04-26;09.30;1.250;Bij;001;002;gt\n"
MAPPING = """
type = "transaction"
date_format = "%d-%m-%y %H.%M"
decimal = ","
swap_parties = { column = "Af Bij", values = ["bij"] }
[columns]
source_id = ["Rekening", "Nr"]
occurred_at = ["Datum", "Tijd"]
amount = "Bedrag"
debtor_account_number = "Rekening"
creditor_account_number = "Rekening#2"
channel = "Code"
[constants]
currency = "EUR"
[values.channel]
GT = "online"
"""


def test_a_mapping_describes_another_layout():
    (payment,) = read(STATEMENT, mapping=MAPPING)
    assert (payment.source_id, str(payment.amount), payment.channel) == ("001:1", "1250.00 EUR", "online")
    assert payment.occurred_at.isoformat() == "2026-04-03T09:30:00+02:00"
    assert (payment.debtor.account_number, payment.creditor.account_number) == ("002", "001")


def test_a_constant_fills_only_empty_cells():
    items = read(CLEAN.replace("EUR", "", 1), mapping='[constants]\ncurrency = "GBP"')
    assert [item.amount.currency for item in items] == ["GBP", "EUR"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Bedrag"', '"Som"', "'Som', which the file does not have"),
        ("channel =", "chanel =", "'chanel' is not a canonical column"),
        ("decimal", "point", "point: unknown field"),
        ("[columns]", "[columns", "line 6"),
    ],
)
def test_a_faulty_mapping_is_explained(old, new, message):
    with pytest.raises(UnreadableFile, match=f"--mapping.*{message}"):
        read(STATEMENT, mapping=MAPPING.replace(old, new))


def sample(name):
    if not (SAMPLES / name).exists():
        pytest.skip("the public samples are absent")
    return (SAMPLES / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "mapping"),
    [
        ("ibmaml_hi_small_excerpt.csv", "ibm-aml"),
        ("amlsim_accounts.csv", "amlsim-accounts"),
        ("amlsim_alerts.csv", "amlsim-alerts"),
        ("amlsim_cash_tx.csv", "amlsim-cash"),
        ("amlsim_tx.csv", "amlsim-transactions"),
    ],
)
def test_every_row_of_a_public_sample_is_read(name, mapping):
    data = sample(name)
    items = read(data, mapping=mapping)
    assert [item for item in items if not isinstance(item, Record)] == []
    assert len({item.source_id for item in items}) == len(data.splitlines()) - 1
    with pytest.raises(UnreadableFile, match=f"fits --mapping {mapping}"):
        read(data)


def test_a_mapping_for_another_layout_is_blamed():
    with pytest.raises(UnreadableFile, match="a column that the mapping names"):
        read(b"Booked,Sum,Payee\n03.04.2026,12.50,Ada\n", mapping="ibm-aml")


def test_the_ibm_sample_keeps_its_zeros_and_currencies():
    items = read(sample("ibmaml_hi_small_excerpt.csv"), mapping="ibm-aml")
    assert (items[0].agent("debtor_agent").bank_code, items[0].creditor.account_number) == ("014433", "8119D8750")
    assert [str(item.amount) for item in items[17:20]] == ["17116.79 CNY", "833.11 INR", "0.03877300 XBT"]


def test_amlsim_cash_goes_to_or_from_the_account():
    items = read(sample("amlsim_cash_tx.csv"), mapping="amlsim-cash")
    sides = {(item.direction, bool(item.debtor.account_id), bool(item.creditor.account_id)) for item in items}
    assert sides == {("outbound", True, False), ("inbound", False, True)}
