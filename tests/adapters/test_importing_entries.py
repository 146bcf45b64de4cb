"""Several reports of the same entries, through a running hub."""

from itertools import permutations

import pytest

from tests.adapters.iso20022.messages import pacs008
from tests.adapters.iso20022.test_iso20022_entries import entry, paid, report
from tests.imports.test_importing import counts, payments, upload
from tests.support.hubs import BANK_A

BATCH = entry(paid("Bo", "10"), paid("Cy", "2.50"))
REPORTS = {
    "pending": report(entry(status="PDNG"), number="052"),
    "parts": report(BATCH, number="054"),
    "sum": report(entry()),
}


@pytest.fixture(scope="module")
def hub(shared_stage):
    return shared_stage.set_up({}, [], institutions={"bank-a": BANK_A}).serve()


@pytest.mark.parametrize("order", permutations(REPORTS), ids="-".join)
def test_a_batch_counts_once_in_whatever_order_its_reports_come(hub, order):
    for name in order:
        upload(hub, REPORTS[name], source="-".join(order))
    found = [(one["amount"]["value"], one["creditor"]["name"], one["status"]) for one in payments(hub, "-".join(order))]
    assert sorted(found) == [("10.00", "Bo", "completed"), ("2.50", "Cy", "completed")]


def test_a_resend_is_a_duplicate(hub):
    later = "2026-03-01T17:00:00+01:00"
    upload(hub, pacs008() + report(BATCH, entry(ref="BK-2")), source="resent")
    again = pacs008(created=later) + report(BATCH, entry(ref="BK-2"), created=later, message_id="M-2")
    assert counts(upload(hub, again, source="resent")) == ("done", 4, 0, 4, 0)
