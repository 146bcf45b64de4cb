"""A later report of an entry: what it adds, when it is another payment, and what the summary says."""

import pytest

from tests.adapters.iso20022.messages import UETR, pacs008, tag
from tests.adapters.iso20022.test_iso20022_entries import entry, report
from tests.adapters.test_importing_entries import BO, CY, LATER, PARTS, notified, to
from tests.imports import test_one_payment
from tests.imports.test_one_payment import TRACKED, mt940, unreferenced

bank, story = test_one_payment.bank, test_one_payment.story
NAME = "Zed Example"
REFERENCED, CASH, FEE = "D12,50NTRFNONREF//BK-1\n:86:", "C9000,NMSCNONREF\n:86:CASH", "D5,NCHGNONREF\n:86:FEE"
NAMED = to("Bo", "008", EndToEndId="E2E-A")
IBAN = "NL91ABNA0417164300"


def mt942(*entries, at="1200"):
    lines = "".join(f":61:260302{each}\n" for each in entries)
    return f":20:S\n:25:007\n:28C:1/1\n:34F:EUR0,\n:13D:260302{at}+0100\n{lines}-\n"


def sent_by(bic, text):
    return f"{{1:F01{bic}AXXX0000000000}}{{2:I940FICTGB2LXXXXN}}{{4:\n{text.rstrip()}}}"


def kept_at(bic, content):
    return content.replace("</Acct>", tag("Svcr/FinInstnId/BICFI", bic) + "</Acct>")


def saying(text):
    return NAMED + tag("RmtInf/Ustrd", text)


def with_party(role, name):
    return NAMED.replace("<RltdPties>", "<RltdPties>" + tag(f"{role}/Nm", name))


def through(name):
    return NAMED + tag("RltdAgts/CdtrAgt/FinInstnId/Nm", name)


FULLER = {
    "mt": (mt942(REFERENCED + "Ann"), mt940(f"Ann for {NAME}", reference="//BK-1")),
    "mt-cut": (mt942(REFERENCED + "A transfer from Ann"), mt940(f"A transfer from Ann {NAME}", reference="//BK-1")),
    "camt": (notified(saying("Ann")), report(entry(saying(f"Ann for {NAME}")))),
    "corrected": (report(entry(saying("Ann"))), report(entry(saying(NAME)))),
    "pending": (notified(saying(NAME), status="PDNG"), report(entry(saying("Ann")))),
    "formats": (mt940("Ann", reference="//BK-1"), report(entry(saying(NAME)))),
    "ultimate": (notified(with_party("UltmtDbtr", "Ann")), report(entry(with_party("UltmtDbtr", NAME)))),
    "initiator": (notified(with_party("InitgPty", "Ann")), report(entry(with_party("InitgPty", NAME)))),
    "agent": (notified(through("Ann")), report(entry(through(NAME)))),
    "sum": (notified(*PARTS), mt940(f"Ann {NAME}", reference="//BK-1")),
}


def tell_twice(story, files):
    notes = story.tell(*files)
    before = [(row.id, row.data) for row in story.rows()]
    assert [story.run(each + "\n").stored for each in files] == [0] * len(files)
    assert [(row.id, row.data) for row in story.rows()] == before
    return notes


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("name", FULLER)
def test_the_words_of_both_reports_are_kept(story, name, step):
    tell_twice(story, FULLER[name][::step])
    stored = str([row.data for row in story.rows()])
    assert ("Ann" in stored, NAME in stored, len(story.rows())) == (True, True, 2 if name == "sum" else 1)


DETAILS = [("Bo", "008", "10", "E2E-A"), ("Cy", "009", "2.50", "E2E-B")]
SINGLES = "".join(notified(to(*who, EndToEndId=it), value=value, ref=f"BK-{it}") for *who, value, it in DETAILS)
BATCH = report(entry(*(to(*part, EndToEndId=it) for *part, it in DETAILS)))
PENDING = notified(BO, value="11", status="PDNG")
REVERSAL = notified(TRACKED, side="CRDT", ref="BK-9", more=tag("RvslInd", "true"))
ONE, TWO = ["12.50"], ["12.50", "12.50"]
COUNTED = {
    "singles-and-batch": ((SINGLES, BATCH), ["10.00", "2.50"], None),
    "mt-reference-later": ((mt942("D12,50NTRFNONREF\n:86:Bo"), mt940("Bo", reference="//BK-1")), ONE, None),
    "camt-reference-later": ((unreferenced(NAMED, number="052"), report(entry(NAMED))), ONE, None),
    "no-statement": ((unreferenced(NAMED, number="052"), notified(NAMED)), TWO, "another kind of report"),
    "two-references": ((notified(NAMED, ref="BK-2"), report(entry(NAMED))), TWO, "another kind of report"),
    "other-payee": ((unreferenced(CY, number="052"), report(entry(BO))), TWO, None),
    "redated": ((notified(NAMED), report(entry(NAMED, valued="2026-03-01"))), ONE, None),
    "redated-unsure": ((notified(BO), report(entry(BO, valued="2026-03-01"))), TWO, "another date"),
    "booked-higher": ((PENDING, report(entry(BO))), ONE, None),
    "booked-fee": ((PENDING, report(entry(BO, value="1"))), ["1.00", "11.00"], "of another amount"),
    "mt-banks": ([sent_by(bic, mt940("Fee")) for bic in ("FICTNL2A", "EXMPDEFF")], TWO, None),
    "bank-codes": ([mt940("Fee").replace(":007", f":{it}/123456") for it in ("10000001", "10000002")], TWO, None),
    "camt-banks": ([kept_at(bic, report(entry(BO))) for bic in ("FICTNL2A", "EXMPDEFF")], TWO, None),
    "both-formats-banks": ((kept_at("EXMPDEFF", unreferenced(BO)), sent_by("FICTNL2A", mt940("Bo"))), TWO, None),
    "one-bank": ([kept_at(bic, report(entry(BO))) for bic in ("FICTNL2A", "FICTNL2AXXX")], ONE, None),
    "iban": ([kept_at(bic, report(entry(BO), own=IBAN)) for bic in ("FICTNL2A", "EXMPDEFF")], ONE, None),
    "increments": ((mt942(CASH), mt942(CASH, at="1500")), ["9000.00"] * 2, "interim report"),
    "camt-increments": ([unreferenced(BO, number="054", message_id=it) for it in "AB"], TWO, "interim report"),
    "cumulative": ((mt942(CASH, REFERENCED), mt942(CASH, REFERENCED, at="1500")), ["12.50", "9000.00"], None),
    "two-bookings": ([notified(TRACKED, ref=it) for it in ("BK-1", "BK-2")], TWO, "further payment"),
    "booked-again": ((notified(TRACKED, ref=""), notified(TRACKED, ref="", **LATER)), TWO, "further payment"),
}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("name", COUNTED)
def test_what_counts_and_what_is_noted(story, name, step):
    files, counted, words = COUNTED[name]
    notes = tell_twice(story, files[::step])
    assert story.counted() == counted
    assert words in notes if words else "both count" not in notes


def test_a_report_that_begins_with_an_earlier_one_repeats_it_and_the_statement_adds_nothing(story):
    statement = mt942(CASH, FEE, CASH).replace(":34F:EUR0,\n:13D:2603021200+0100", ":60F:C260302EUR0,")
    story.tell(mt942(CASH, FEE), mt942(CASH, FEE, CASH, at="1500"), statement)
    assert story.counted() == ["5.00", "9000.00", "9000.00"]


def test_a_payment_sent_again_after_a_reversal_goes_to_the_vendor_again(story):
    again = pacs008(message_id="M-2")
    assert UETR in again
    assert "further payment" in story.tell(pacs008(), REVERSAL, again)
    assert story.sent() == [[1], [1], [1]]
