"""Which rows are one payment, what the summary says of the doubtful ones, and that a dry run says the same."""

import re
import uuid
from contextlib import closing
from io import BytesIO

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hub.imports import leases
from hub.imports.dry_run import DryRun
from hub.imports.jobs import accept
from hub.imports.remarks import Remarks
from hub.imports.running import run_import
from hub.sdk.import_options import ImportOptions
from tests.adapters.iso20022.messages import UETR, amount, pacs008, tag, transfer
from tests.adapters.iso20022.test_iso20022_entries import entry, report
from tests.adapters.test_importing_entries import BO, CY, LATER, PARTS, STORIES, notified, to
from tests.imports.files import HEADER, table
from tests.imports.files import report as status_report
from tests.imports.files import status as status_of
from tests.support.hubs import route
from tests.support.inside import Bank, hub_on


@pytest.fixture(scope="module")
def bank(database_url):
    hook = {"adapter": "webhook", "institution": "bank-a", "url": "http://127.0.0.1:1", "secret": "env:UNUSED"}
    routes = [route("monitor", ["transaction.created", "transaction.updated"], name="all")]
    with hub_on(database_url, connections={"monitor": hook}, routes=routes) as hub:
        yield Bank(hub)


class Story:
    """Files with a source and a UETR of their own."""

    def __init__(self, bank):
        self.bank, self.uetr = bank, str(uuid.uuid4())
        self.options = ImportOptions(source=f"s{self.uetr[:8]}", timezone="Europe/Amsterdam")

    def file(self, content):
        return BytesIO(content.replace(UETR, self.uetr).encode())

    def run(self, content, job=None, **more):
        file = self.file(content)
        with self.bank.hub.unit("bank-a") as unit:
            job = job or accept(unit, "bank-a", "test", None, file, self.options, background=False).id
            self.job = leases.take(unit, job)
        return run_import(self.bank.hub, self.job, file, **more)

    def tell(self, *files):
        """Returns the notes. The dry run must agree on each file."""
        notes = []
        with closing(DryRun(self.options, BytesIO())) as dry:
            for content in files:
                real, tried = self.run(content), dry.read(self.file(content), lambda tally, rejected: None)
                assert (real.error, real.rejected) == (None, 0)
                assert figures(tried.notices) == [real.duplicate] * bool(real.duplicate) + figures(real.notices)
                notes += real.notices
        return "\n".join(notes)

    def rows(self):
        return self.bank.sql("SELECT * FROM transactions WHERE source = :s ORDER BY seq", s=self.options.source)

    def counted(self):
        return sorted(row.data["amount"]["value"] for row in self.rows() if not row.sighting_of)

    def sent(self):
        query = "SELECT version FROM deliveries WHERE record_id = :id ORDER BY seq"
        return [[each.version for each in self.bank.sql(query, id=row.id)] for row in self.rows()]


def figures(notices):
    return [int(found[1]) for each in notices if (found := re.match("([0-9]+) of the rows", each))]


@pytest.fixture
def story(bank):
    return Story(bank)


def mt940(*texts, value="12,50", reference="", day="260302", more=""):
    lines = "".join(f":61:{day}D{value}NTRFNONREF{reference}{more}\n:86:{text}\n" for text in texts)
    return f":20:S\n:25:007\n:28C:1/1\n:60F:C{day}EUR0,\n{lines}:62F:C{day}EUR0,\n-\n"


def unreferenced(*details, **more):
    return report(*(entry(one, ref="") for one in details), **more)


TRACKED = tag("Refs/UETR", UETR)
MT_BO, MT_CY = "/BENM//NAME/Bo", "/BENM//NAME/Cy"


def instructed(value="12.50", currency="EUR"):
    return tag("AmtDtls/InstdAmt", amount("Amt", value, currency))


def charged(value, more=""):
    return tag("Chrgs/Rcrd", amount("Amt", value), more)


def rent(month):
    return BO + tag("RmtInf/Ustrd", f"Rent {month}")


def singly(order="", **more):
    parts = (("Bo", "008", "10"), ("Cy", "009", "2.50"))
    found = (entry(to(*who, PmtInfId=order), value=value, **{"ref": f"TX-{who[0]}", **more}) for *who, value in parts)
    return report(*found, number="054")


ORDER_SUM = report(entry()).replace("<NtryDtls>", "<NtryDtls>" + tag("Btch/PmtInfId", "ORDER-A"))
ONE = {
    "instructed": (pacs008(), report(entry(TRACKED + instructed(), value="13"))),
    "charges": (pacs008(), report(entry(TRACKED + charged("0.50"), value="13"))),
    "charges-on-entry": (pacs008(), report(entry(TRACKED, value="13", more=charged("0.50")))),
    "charges-of-version-2": (pacs008(), report(entry(TRACKED + tag("Chrgs", amount("Amt", "0.5")), value="13"))),
    "credit": (
        pacs008(transfer(more=tag("CdtrAcct/Id/Othr/Id", "008"))),
        report(entry(TRACKED + charged("0.50"), value="12", side="CRDT"), own="008"),
    ),
    "mt-charges": (pacs008(), mt940(f"UETR {UETR} /CHGS/EUR0,50/", value="13,")),
    "mt-instructed": (pacs008(), mt940(f"UETR {UETR}", value="13,", more="\n/OCMT/EUR12,50/")),
    "formats": (unreferenced(BO), mt940(MT_BO)),
    "formats-one-reference": (report(entry(BO)), mt940(MT_BO)),
    "formats-free-text": (unreferenced(rent("March")), mt940("BO RENT MARCH")),
    "formats-iban": (unreferenced(BO, own="NL91ABNA0417164300"), mt940(MT_BO).replace(":007", ":417164300")),
}
TWO = {
    "unexplained": (pacs008(), report(entry(TRACKED, value="13")), "no stated charges"),
    "other-charges": (pacs008(), report(entry(TRACKED + charged("0.40"), value="13")), "no stated charges"),
    "charges-billed-apart": (
        pacs008(),
        report(entry(TRACKED + charged("0.50", tag("ChrgInclInd", "false")), value="13")),
        "no stated charges",
    ),
    "fee-alone": (pacs008(), report(entry(TRACKED + instructed(), value="0.50")), "no stated charges"),
    "nothing-shared": (unreferenced(BO), mt940("Transfer"), "another format"),
    "other-text": (unreferenced(rent("March")), mt940(MT_BO + "/REMI/Rent April"), "another format"),
    "other-name": (unreferenced(BO), mt940(MT_CY), "another format"),
    "two-references": (report(entry(BO)), mt940(MT_BO, reference="//BK-2"), "another format"),
    "no-statement": (
        unreferenced(BO, number="054"),
        f":20:S\n:25:007\n:28C:1/1\n:34F:EUR0,\n:61:260302D12,50NTRFNONREF\n:86:{MT_BO}\n-\n",
        "another format",
    ),
    "other-day": (unreferenced(BO), mt940(MT_BO, day="260303"), None),
    "other-account": (unreferenced(BO, own="006"), mt940(MT_BO), None),
}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("name", ONE)
def test_sound_evidence_makes_one_payment(story, name, step):
    files = ONE[name][::step]
    notes = story.tell(*files, *(each + "\n" for each in files))
    assert (len(story.counted()), sum(map(bool, story.sent()))) == (1, 1)
    assert "both count" not in notes


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("name", TWO)
def test_without_it_both_are_kept_and_the_summary_says_so(story, name, step):
    *files, words = TWO[name]
    notes = story.tell(*files[::step], *(each + "\n" for each in files))
    assert story.sent() == [[1], [1]]
    assert notes.count(words) == 1 if words else "both count" not in notes


def test_each_entry_of_one_format_stands_for_one_of_the_other(story):
    story.tell(unreferenced(BO, CY), mt940(MT_CY, MT_BO, MT_BO), unreferenced(BO, BO, CY))
    assert sorted(row.data["creditor"]["name"] for row in story.rows()) == ["Bo", "Bo", "Cy"]


@pytest.mark.parametrize(
    "files",
    [
        (singly("ORDER-A"), ORDER_SUM),
        (singly(ref="BK-1"), report(entry())),
        (singly(ref="BK-1", status="PDNG"), report(entry(**LATER))),
        (singly("ORDER-A"), ORDER_SUM, mt940("Batch", reference="//BK-1")),
    ],
    ids=["order", "reference", "pending", "two-formats"],
)
def test_a_bare_sum_books_the_notifications_that_have_its_reference(story, files):
    story.tell(*files, *(each + "\n" for each in files))
    assert (story.counted(), {row.data["status"] for row in story.rows()}) == (["10.00", "2.50"], {"completed"})


@pytest.mark.parametrize("step", [1, -1])
def test_amounts_that_merely_add_up_are_all_kept_with_a_note(story, step):
    notes = story.tell(*(singly("ORDER-B"), ORDER_SUM)[::step])
    assert story.counted() == ["10.00", "12.50", "2.50"]
    assert notes.count("once as a sum and once singly") == 1


def test_a_sum_in_one_format_beside_its_parts_in_the_other_is_noted(story):
    assert "another format" in story.tell(report(entry(*PARTS, ref="")), mt940("Batch"))


def test_a_reused_id_is_named_and_a_change_of_status_is_not(story):
    notes = story.tell(table(("a", "5"), ("b", "6")), table(("a", "5"), ("b", "7")))
    assert re.search(r"1 of the rows have the id of a stored payment .* replaced it.* the id b\)", notes)
    row = "status," + HEADER + "{},a,2026-03-01 09:30,{},EUR,Ada Example,Fictional Trading BV\n"
    assert story.run(row.format("completed", 5)).notices == ["1 of the rows replaced stored records with newer content"]
    assert "did not go in (the first has the id a)" in story.run(row.format("pending", 9)).notices[0]


@pytest.mark.parametrize("is_by_report", [False, True])
def test_a_booking_reaches_the_vendor_as_an_update_of_the_pending_sighting(story, is_by_report):
    pending = (
        f"id,occurred_at,amount,currency,uetr,debtor_account_number,status\np,2026-03-03,12.50,EUR,{UETR},007,pending\n"
    )
    first = [pacs008(), status_report("M-1", status_of("ACSP", uetr=UETR), created="2026-03-02T10:00:00+01:00")]
    for content in first if is_by_report else [pending]:
        story.run(content)
    assert story.rows()[0].data["status"] == "pending"
    story.run(report(entry(TRACKED)))
    story.run(pending + "\n" if not is_by_report else first[1] + "\n")
    assert [row.data["status"] for row in story.rows()] == ["completed", "completed"]
    assert story.sent() == [[1, 2, 3] if is_by_report else [1, 2], []]


FILES = [
    *(content for told in (*STORIES.values(), *ONE.values(), *TWO.values()) for content in told[:2]),
    *(table(("a", value)) for value in ("5", "6")),
    report(entry(TRACKED, status="PDNG"), number="054"),
    singly("ORDER-A"),
    ORDER_SUM,
    notified(CY),
]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(FILES), min_size=2, max_size=5))
def test_a_dry_run_counts_as_the_import_does(bank, files):
    story = Story(bank)
    story.tell(*files, files[0])
    assert story.rows()


class Crash(Exception):
    pass


def crash(tally, rejected):
    raise Crash


@pytest.mark.parametrize("before", [0, 1000], ids=["new", "known-by-other-ids"])
def test_equal_entries_keep_apart_when_an_import_is_taken_over(story, before):
    if before:
        story.run(unreferenced(*[BO] * before))
    content = mt940(*[MT_BO] * 1002)
    with pytest.raises(Crash):
        story.run(content, watch=crash)
    assert len(story.rows()) == 1000
    tally = story.run(content, story.job.id)
    assert (tally.stored, tally.duplicate, len(story.rows())) == (1002 - before, before, 1002)


def test_the_notes_outlast_a_takeover(story):
    story.run(table(("0", "5"), ("1001", "5")))
    content = table(*((str(number), "6") for number in range(1002)))
    with pytest.raises(Crash):
        story.run(content, watch=crash)
    assert figures(story.run(content, story.job.id).notices) == [2, 2]


@given(st.text(min_size=1))
def test_notes_are_read_back_whatever_the_id(source_id):
    remarks = Remarks()
    remarks.add("reused id", source_id, 3)
    assert Remarks.read_from(remarks.sentences()).sentences() == remarks.sentences()
