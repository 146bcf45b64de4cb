import io
import json
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.tabular import Tabular
from hub.sdk import ReadOptions, UnreadableFile
from tests.adapters.tabular.files import read, workbook

OWN, SHOP, FRIEND = "NL91ABNA0417164300", "DE89370400440532013000", "GB29NWBK60161331926819"


def suggest(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return Tabular().suggest_mapping(io.BytesIO(data), ReadOptions(**options))


def seen(content):
    return [
        (
            str(item.occurred_at.date()),
            str(item.amount),
            item.direction,
            (item.debtor.account_number, item.debtor.name),
            (item.creditor.account_number, item.creditor.name),
        )
        for item in read(content, mapping=suggest(content))
    ]


def api(amount, day, side, name, iban):
    return {
        "transactionId": f"x{day}",
        "bookingDate": f"2026-03-{day}",
        "transactionAmount": {"amount": amount, "currency": "EUR"},
        side: {"name": name, "iban": iban},
    }


STATEMENTS = {
    "English": "Date,Account,Counterparty,Counterparty IBAN,Description,Amount,Ccy,Balance,Status,Channel\n"
    f"04/03/2026,{OWN},Quillon,{SHOP},Rent,-1042.10,EUR,5.00,Posted,W\n21/03/2026,{OWN},Tessa,{FRIEND},,900,EUR,9,Posted,W",
    "German": (
        "Auftragskonto;Buchungstag;Valutadatum;Buchungstext;Verwendungszweck;Begünstigter/Zahlungspflichtiger;"
        "Kontonummer/IBAN;BIC (SWIFT-Code);Betrag;Währung;Info\n"
        f"{OWN};04.03.26;04.03.26;LASTSCHRIFT;Miete;Quillon;{SHOP};FICTDEFF;-1.042,10;EUR;Umsatz gebucht\n"
        f"{OWN};21.03.26;21.03.26;GUTSCHRIFT;;Tessa;{FRIEND};FICTGB2L;900,00;EUR;Umsatz gebucht\n"
    ).encode("cp1252"),
    "Dutch, with a mark": '"Datum","Naam / Omschrijving","Rekening","Tegenrekening","Af Bij","Bedrag (EUR)"\n'
    f'"20260304","Quillon","{OWN}","{SHOP}","Af","1042,10"\n"20260321","Tessa","{OWN}","{FRIEND}","Bij","900,00"\n',
    "French, in two columns": (
        "Date opération;N° de compte;Libellé;Nom de la contrepartie;Compte de la contrepartie;Débit;Crédit\n"
        f"01/03/2026;{OWN};Ancien solde;;;;10,00\n"
        f"04/03/2026;{OWN};Chèque;Quillon;{SHOP};-1 042,10;\n21/03/2026;{OWN};Virement;Tessa;{FRIEND};;900,00\n"
    ).encode("cp1252"),
    "Spanish, under a title": f"Cuenta:;{OWN}\nDivisa:;EUR\n\nFecha;Fecha valor;Beneficiario;IBAN;Importe;Saldo\n"
    f"04/03/2026;04/03/2026;Quillon;{SHOP};-1.042,10;1\n21/03/2026;22/03/2026;Tessa;{FRIEND};900,00;2\n",
    "Polish": "Data operacji;Numer rachunku;Nazwa kontrahenta;Rachunek kontrahenta;Tytuł;Kwota;Waluta\n"
    f"2026-03-04;{OWN};Quillon;{SHOP};a;-1042,10;EUR\n2026-03-21;{OWN};Tessa;{FRIEND};b;900,00;EUR\n",
    "no header": f"{OWN};04.03.2026;-1042,10;EUR;{SHOP};Quillon\n{OWN};21.03.2026;900,00;EUR;{FRIEND};Tessa\n",
    "row numbers, Unix times and cents": "id,timestamp,amount_cents,currency,own_iban,other_iban,name\n"
    f"1,1772616600000,-104210,978,{OWN},{SHOP},Quillon\n2,1774085400000,90000,978,{OWN},{FRIEND},Tessa\n",
    "workbook": workbook(
        {
            "Notes": [["Printed for Ada"]],
            "Rows": [
                ["Data contabile", "Conto", "Controparte", "IBAN controparte", "Importo (€)"],
                [date(2026, 3, 4), OWN, "Quillon", SHOP, -1042.1],
                [date(2026, 3, 21), OWN, "Tessa", FRIEND, 900],
            ],
        }
    ),
}


@pytest.mark.parametrize("name", STATEMENTS)
def test_a_statement_is_right_without_edits(name):
    assert seen(STATEMENTS[name]) == [
        ("2026-03-04", "1042.10 EUR", "outbound", (OWN, None), (SHOP, "Quillon")),
        ("2026-03-21", "900.00 EUR", "inbound", (FRIEND, "Tessa"), (OWN, None)),
    ], suggest(STATEMENTS[name])


def test_a_wrapped_list_that_names_both_sides_keeps_them():
    rows = [api("-5.00", "04", "creditor", "Quillon", SHOP), api("9.00", "21", "debtor", "Tessa", FRIEND)]
    assert seen(json.dumps({"transactions": {"booked": rows}})) == [
        ("2026-03-04", "5.00 EUR", "outbound", (None, None), (SHOP, "Quillon")),
        ("2026-03-21", "9.00 EUR", "inbound", (FRIEND, "Tessa"), (None, None)),
    ]


def test_senders_and_beneficiaries_are_debtors_and_creditors():
    text = f"Date,Amount,Ccy,Sender Name,Sender IBAN,Beneficiary\n2026-03-04,1500,JPY,Ada,{OWN},Quillon\n"
    assert seen(text) == [("2026-03-04", "1500 JPY", None, (OWN, "Ada"), (None, "Quillon"))]


def test_what_the_file_does_not_settle_is_marked():
    lines = suggest("id,Date,Payee,Amount,Memo No\n1,03/04/2026,Quillon,-5.00,7\n").splitlines()
    assert [line.split()[0] for line in lines if "# guess, CHECK" in line] == ["date_order", "currency"]
    assert all("# guess" in line for line in lines if " = " in line)
    assert not any(line.startswith("source_id") for line in lines)
    assert "# Not read, and kept in extra: Memo No" in lines


def test_customers_and_alerts_get_mappings_too():
    text = "Kundennummer;Vorname;Nachname;Geburtsdatum\n7;Ada;Example;21.03.1980\n"
    (actor,) = read(text, mapping=suggest(text))
    assert (actor.source_id, actor.last_name, actor.birth_date) == ("7", "Example", date(1980, 3, 21))
    text = "Alert ID,Customer ID,Risk Score,Rule\na1,c1,850,Fan-in\n"
    (alert,) = read(text, mapping=suggest(text))
    assert (alert.source_id, alert.score, alert.primary_subject.actor_id) == ("a1", 0.85, "c1")


WORDS = [
    "Date",
    "Amount",
    "Debit",
    "Credit",
    "IBAN",
    "Payee",
    "id",
    "D/C",
    "D",
    "-5,00",
    "1.234",
    "",
    '"',
    "é\\",
    "3/4/26",
]


@settings(max_examples=60)
@given(st.lists(st.lists(st.sampled_from(WORDS), min_size=3, max_size=4), max_size=4))
def test_any_table_gives_a_valid_mapping_or_a_refusal(table):
    try:
        mapping = suggest("\n".join(map(";".join, table)))
    except UnreadableFile as error:
        assert "empty" in str(error)
    else:
        Tabular().check(ReadOptions(mapping=mapping))
