import pytest

from adapters.tabular import Tabular
from hub.domain import Account, Actor, Alert, Transaction
from hub.sdk import UnreadableFile
from tests.adapters.tabular.files import CLEAN, HEADER, outcomes, read, rows

BODY = CLEAN.removeprefix(HEADER)


def test_canonical_columns_need_no_set_up():
    text = "id,occurred_at,amount,currency,debtor_account_number,Creditor Address City,debtor_agent_bic,Batch No\n"
    assert read(text + "007,2026-03-01 09:30,12.5,eur,00123,Utrecht,FICTNL2A,09\n") == [
        Transaction(
            source_id="007",
            occurred_at="2026-03-01T09:30:00+01:00",
            amount={"value": "12.50", "currency": "EUR"},
            debtor={"account_number": "00123"},
            creditor={"address": {"city": "Utrecht"}},
            agents=[{"role": "debtor_agent", "bic": "FICTNL2A"}],
            extra={"batch_no": "09"},
        )
    ]


def test_other_types_are_recognised_by_their_columns():
    assert read("id,name,kind,nationalities,document_number\nc1,Ada Example,Individual,nl; Germany,P1") == [
        Actor(
            source_id="c1", name="Ada Example", kind="person", nationalities=["NL", "DE"], documents=[{"number": "P1"}]
        )
    ]
    balance = {"as_of": "2026-03-01", "current": {"value": "-5", "currency": "GBP"}}
    assert read("id,currency,holder_actor_id,balance,balance_as_of\na1,GBP,c1,(5.00),2026-03-01", currency="EUR") == [
        Account(source_id="a1", currency="GBP", holders=[{"actor_id": "c1"}], balances=[balance])
    ]
    assert read("id,score,reason,actor_id,transactions\nx1,85%,Fan-in,c1,t1|t2") == [
        Alert(source_id="x1", score=0.85, reasons=["Fan-in"], subjects=[{"actor_id": "c1"}], transactions=["t1", "t2"])
    ]


def test_an_unclear_type_is_asked_for():
    with pytest.raises(UnreadableFile, match="set --type"):
        read("id,name\n1,Ada Example")
    assert read("id,name\n1,Ada Example", record_type="actor") == [Actor(source_id="1", name="Ada Example")]


SAME_AS_CLEAN = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "title": "Payments, March\nCurrency,EUR\n\n" + CLEAN,
    "header words": " Source ID ,OCCURRED AT,Amount,currency,debtorName\n" + BODY,
    "empty rows": HEADER + "\n  \n,,,,\n" + BODY + "\n\x1a",
    "total": CLEAN + "Total,,1262.50,EUR,\n",
    "repeated header": CLEAN.replace("t2,", HEADER + "t2,"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "padded quotes": CLEAN.replace("007,", '"007" , '),
    "protected zeros": CLEAN.replace("007", '="007"'),
    "accents apart": CLEAN.replace("ë ", "e\u0308\u00a0"),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_variations_give_the_clean_records(name):
    assert outcomes(CLEAN) == ["007", "t2"]
    assert read(SAME_AS_CLEAN[name]) == read(CLEAN)


@pytest.mark.parametrize(("name", "page"), [("Muñoz", "cp1252"), ("Иван Пример", "cp1251"), ("王小例", "gbk")])
def test_a_code_page_that_nothing_settles_stops_the_file(name, page):
    data = f"{HEADER}t1,2026-03-01,1,EUR,{name}\n".encode(page)
    with pytest.raises(UnreadableFile, match="line 2.*--encoding"):
        next(rows(data))
    assert read(data, encoding=page)[0].debtor.name == name


def test_a_word_that_fits_one_code_page_settles_it():
    assert read(f"{HEADER}t1,2026-03-01,1,EUR,Paweł Ciesień\n".encode("cp1250"))[0].debtor.name == "Paweł Ciesień"


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (b"x,2026-03-01,abc,EUR,A", "amount: not a number"),
        (b"x,2026-03-01,,EUR,A", "amount: a value is required"),
        (b"x,2026-03-01,-1,EUR,A", "amount: a payment's amount cannot be negative"),
        (b"x,2026-03-01,1,ABC,A", "currency: not an ISO 4217"),
        (b"x,2026-03-01,1,,A", "amount: has no currency"),
        (b"x,2026-03-01,$1,EUR,A", "amount: the text beside the number is not the row's currency"),
        (b"x,2026-02-30,1,EUR,A", "occurred_at: day"),
        (b"x,46082,1,EUR,A", "occurred_at: a day number"),
        (b"1.23E+15,2026-03-01,1,EUR,A", "source_id: a spreadsheet has turned"),
        (b"#REF!,2026-03-01,1,EUR,A", "source_id: holds a spreadsheet error"),
        (b"x,2026-03-01,1,50,EUR,A", "has 6 cells"),
        (b"x,2026-03-01,1", "has 3 cells"),
        (b'x,2026-03-01,1,EUR,"A', "a quote is misplaced"),
        (b"x,2026-03-01,1,EUR,Ren\xe9", "holds bytes"),
        (b"x,2026-03-01,1,EUR,A\x00B", "debtor_name: contains a NUL"),
        pytest.param(b"x,2026-03-01,1,EUR," + b"A" * 70_000, "debtor_name: String should have at most", id="long"),
    ],
)
def test_a_bad_row_is_set_aside_and_the_rest_go_on(line, reason):
    bad, *rest = outcomes(HEADER.encode() + line + b"\n" + BODY.encode())
    assert bad.startswith(f"line 2: {reason}")
    assert rest == ["007", "t2"]


def test_places_count_the_lines_inside_quotes():
    first, second = rows(HEADER + 't1,2026-03-01,1,EUR,"Ada\r\nExample"\nt2,2026-03-01,1,EUR,B\n')
    assert (first.item.debtor.name, first.place, second.place) == ("Ada\nExample", "line 2", "line 4")


def test_repeated_columns_must_agree():
    text = "id,occurred_at,amount,Amount,note,note\nt1,2026-03-01,,5,a,b\nt2,2026-03-01,5,6,a,b\n"
    first, second = read(text, currency="EUR")
    assert (str(first.amount), first.extra) == ("5.00 EUR", {"note": "a", "note_2": "b"})
    assert second.reason.startswith("amount and Amount#2: two columns")


def test_a_footer_does_not_become_an_actor():
    found = outcomes("id,name,birth_date\n1,Total,\nTotal,1,\nPrinted by Ada,,\n")
    assert found == ["1", "line 4: has a value in its first column only, so it looks like a note, not a record"]


def test_rows_without_ids_get_the_same_ones_however_they_are_spelled():
    text = "occurred_at,amount,currency\n" + "2026-03-21T10:00,5.00,EUR\n" * 2 + "2026-03-21T10:00,6,EUR\n"
    ids = outcomes(text)
    assert len(set(ids)) == 3
    assert ids[0].removesuffix("-1") == ids[1].removesuffix("-2")
    respelled = (
        "Amount;Row No;Occurred At\n€ 5,0;a;21.03.2026 10:00\n5 EUR;b;2026-03-21T09:00Z\n6 Euros;c;21 Mar 2026 10:00\n"
    )
    assert outcomes(respelled) == ids


def test_content_ids_never_change_between_releases():
    assert outcomes("occurred_at,amount,currency,debtor_name\n2026-03-21T10:00Z,5,EUR,Ada Example") == [
        "row-d12377c06721e2c5d4b675e2b049d01e-1"
    ]


REFUSED = {
    "the file is empty": b"",
    "old .xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600),
    "gzip": b"\x1f\x8b\x08",
    "binary": bytes(range(256)),
    "line 2 is longer than": HEADER + "x" * 1_100_000,
    "more than 1,000 columns": "id,name" + ",x" * 1000,
    "known column name": "a,b\n1,2\n",
    "need a column occurred_at": "id,date,amount,debtor_name\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_an_unreadable_file_is_refused_with_the_cause(message):
    with pytest.raises(UnreadableFile, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize("option", ["encoding", "delimiter", "mapping"])
def test_a_bad_option_is_named(option):
    with pytest.raises(UnreadableFile, match=f"--{option}"):
        read(CLEAN, **{option: "base64"})


def test_markup_is_left_to_other_formats():
    assert Tabular().recognises(CLEAN.encode("utf-16"))
    assert not Tabular().recognises("<?xml version='1.0'?><a/>".encode("utf-16"))
