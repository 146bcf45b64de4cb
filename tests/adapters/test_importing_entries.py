"""Several reports of the same entries, through a running hub."""

from itertools import permutations

import pytest

from tests.adapters.iso20022.messages import account, pacs008, tag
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


@pytest.mark.parametrize("order", list(permutations(REPORTS)), ids="-".join)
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


def to(name, number, value=None, **references):
    party = tag("RltdPties", tag("Cdtr/Nm", name), account("CdtrAcct", number))
    money = f'<Amt Ccy="EUR">{value}</Amt>' if value else ""
    return tag("Refs", *(tag(key, text) for key, text in references.items())) + money + party


def notified(*details, **more):
    return report(entry(*details, **more), number="054")


def mt(reference, text):
    return f":20:S\n:25:007\n:28C:1/1\n:34F:EUR0,\n:61:2603020302D12,50NTRF{reference}//BK-1\n:86:{text}\n-\n"


BO, CY = to("Bo", "008"), to("Cy", "009")
PARTS = (to("Bo", "008", "10", AcctSvcrRef="TX-1"), to("Cy", "009", "2.50", AcctSvcrRef="TX-2"))
SPLIT, ONE, TWO = ["10.00 Bo", "2.50 Cy"], ["12.50 Bo"], ["12.50 Bo", "12.50 Cy"]
LATER = {"booked": "2026-03-05", "valued": "2026-03-05"}
SINGLY = report(entry(BO, value="10", ref="TX-1"), entry(CY, value="2.50", ref="TX-2"), number="054")
STORIES = {
    "reordered": (notified(*PARTS), report(entry(*PARTS[::-1])), SPLIT),
    "reordered-pending": (notified(*PARTS, status="PDNG"), report(entry(*PARTS[::-1])), SPLIT),
    "booked-as-sum": (notified(*PARTS, status="PDNG"), report(entry()), SPLIT),
    "booked-as-later-sum": (notified(*PARTS, status="PDNG"), report(entry(**LATER)), SPLIT),
    "booked-as-mt-sum": (notified(*PARTS, status="PDNG"), mt("NONREF", "Batch"), SPLIT),
    "other-payee": (report(entry(BO)), report(entry(CY)), TWO),
    "other-name": (mt("NONREF", "/BENM//NAME/Bo"), mt("NONREF", "/BENM//NAME/Cy"), TWO),
    "other-reference": (*(notified(to("Bo", "008", EndToEndId=one)) for one in ("E1", "E2")), ONE * 2),
    "other-detail": (*(notified(to("Bo", "008", AcctSvcrRef=one)) for one in ("TX-1", "TX-2")), ONE * 2),
    "no-reference": (notified(*PARTS, ref=""), report(entry(*PARTS[::-1], ref="")), SPLIT),
    "reused-details": (notified(*PARTS, ref=""), report(entry(*PARTS, ref="", **LATER)), sorted(SPLIT * 2)),
    "one-then-both": (notified(CY), report(entry(BO), entry(CY)), TWO),
    "one-then-twins": (notified(BO), report(entry(BO), entry(BO)), ONE * 2),
    "reused-reference": (report(entry(BO)), report(entry(BO, **LATER)), ONE * 2),
    "undated": (notified(BO, status="PDNG", booked="", valued=""), report(entry(BO)), ONE),
    "slipped": (notified(BO, status="PDNG"), report(entry(BO, **LATER)), ONE),
    "singly-then-batch": (SINGLY, report(entry(*PARTS)), SPLIT),
    "bare-booking": (notified(BO, status="PDNG"), report(entry()), ONE),
}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("story", STORIES)
def test_each_payment_counts_once_and_keeps_its_payee(hub, story, step):
    *reports, expected = STORIES[story]
    source = f"{story}{step}"
    for content in reports[::step]:
        upload(hub, content, source=source)
    for content in reports:
        _, read, stored, duplicate, _ = counts(upload(hub, content + "\n", source=source))
        assert (stored, duplicate) == (0, read)
    found = payments(hub, source)
    assert sorted(f"{one['amount']['value']} {one['creditor']['name']}" for one in found) == expected
    assert {one["status"] for one in found} == {"completed"}


def test_payments_that_share_a_reference_are_kept_with_a_warning(hub):
    upload(hub, notified(BO) + notified(CY), source="warned")
    found = {one["creditor"]["name"]: "both are kept" in str(one["warnings"]) for one in payments(hub, "warned")}
    assert found == {"Bo": False, "Cy": True}


def test_a_sum_that_books_its_parts_counts_as_one_row(hub):
    content = notified(*PARTS, status="PDNG") + report(entry())
    assert counts(upload(hub, content, source="counted")) == ("done", 3, 3, 0, 0)


def test_equal_entries_keep_apart_across_batches_of_rows(hub):
    assert counts(upload(hub, report(*[entry(BO)] * 1002), source="many")) == ("done", 1002, 1002, 0, 0)


def test_a_sum_that_turns_out_to_repeat_single_payments_gets_a_warning(hub):
    upload(hub, SINGLY + report(entry()) + notified(*PARTS), source="late")
    warned = [one["amount"]["value"] for one in payments(hub, "late") if "also stored singly" in str(one["warnings"])]
    assert warned == ["12.50"]
