from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from adapters.oracle_ihub import OracleIhub
from adapters.oracle_ihub.narrative import description
from adapters.oracle_ihub.parties import focus_of
from hub.domain import Transaction
from hub.sdk.testing import Harness
from tests.adapters.oracle_ihub.rig import LATE_EVENING, Rig, alert, settings


def payment(source_id, value, currency="EUR", **more):
    amount = {"value": value, "currency": currency}
    return Transaction(source_id=source_id, occurred_at=LATE_EVENING, amount=amount, **more)


def described(payments, alerts=1, limit=4000):
    with Harness(OracleIhub, settings()) as harness:
        ids = [harness.store(each).record.source_id for each in payments]
        file = Rig(None, harness).file(
            *(alert(f"a-{n}", title="Rapid movement", transactions=ids) for n in range(alerts))
        )
        return description(file, focus_of(file), limit)


def listed(text):
    return [line.split()[1].rstrip(":") for line in text.splitlines() if line.startswith("Payment ")]


def test_it_starts_with_the_count_and_totals_and_ranks_by_worth():
    yen = payment("yen", "100000", "JPY", base_amount={"value": "600", "currency": "EUR"})
    text = described([payment("small", "5"), yen, payment("large", "900", status="rejected")], alerts=2)
    assert (
        text.splitlines()[0]
        == "2 alerts, 3 payments, total 905.00 EUR + 100000 JPY, of which 1 rejected for 900.00 EUR"
    )
    assert listed(text) == ["large", "yen", "small"]


def test_a_payment_shows_its_status_remittance_and_countries():
    sides = {
        "debtor": {"name": "Ada Example", "account_number": "NL91ABNA0417164300"},
        "creditor": {"name": "Far Trading", "country": "PA"},
        "agents": [{"role": "creditor_agent", "bic": "EXAMAEAD"}],
    }
    assert described([payment("p", "5", status="returned", remittance="spare\nparts", **sides)]).splitlines()[-1] == (
        "Payment p: 5.00 EUR [returned] on 2026-03-02 from Ada Example (NL91ABNA0417164300, bank in NL)"
        " to Far Trading (based in PA, bank in AE); remittance: spare parts"
    )


def test_many_alerts_do_not_push_out_the_largest_of_many_payments():
    text = described([payment(f"p{n}", n) for n in range(1, 501)], alerts=100)
    assert text.startswith("100 alerts, 500 payments, total 125250.00 EUR\n") and "Alert a-0 " in text
    assert listed(text)[:2] == ["p500", "p499"]
    assert text.endswith(f"[{500 - len(listed(text))} more: the AML hub has the rest]")


@given(
    st.lists(st.decimals(0, "999999999999999999.99", places=2), min_size=1, max_size=20),
    st.text("é \nx", max_size=200).map("r{}".format),
    st.integers(500, 4000),
)
def test_the_total_is_exact_and_the_largest_come_first_within_any_limit(values, remittance, limit):
    text = described([payment(str(n), each, remittance=remittance) for n, each in enumerate(values)], limit=limit)
    assert len(text.encode()) <= limit and "\nAML hub: https://hub.example/" in text
    assert Decimal(text.splitlines()[0].split()[-2]) == sum(values)
    shown = [values[int(each)] for each in listed(text)]
    assert shown == sorted(values, reverse=True)[: len(shown)]
