"""The demo's configuration and its plainly fictional customers, as the files that a bank would have."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from stdnum import iban

from sandbox.vendors import Vendors

BICS = {"bank-a": "AAAANL2A", "bank-b": "BBBBNL2A"}


class Customer(NamedTuple):
    id: str
    name: str
    bank: str

    @property
    def iban(self) -> str:
        number = f"{BICS[self.bank][:4]}{int(self.id):010}"
        return f"NL{iban.calc_check_digits(f'NL00{number}')}{number}"


MULE = Customer("1001", "Max Makebelieve", "bank-a")
NEXT_MULE = Customer("1001", "Nora Notreal", "bank-b")  # two banks may use one id
OTHERS = [
    Customer(str(number), f"{first} {last}", "bank-a")
    for number, (first, last) in enumerate(
        (
            (first, last)
            for last in ("Example", "Sample", "Fictional", "Placeholder")
            for first in ("Ada", "Ben", "Cleo", "Dev", "Eva", "Finn")
        ),
        1002,
    )
]
VICTIM_NAME, VICTIM_IBAN, VICTIM_BIC = "Vera Invented", "DE89370400440532013000", "CCCCDEFF"
SCAM_PAYMENT = "SCAM-1"


def configuration(vendors: Vendors, hub_url: str) -> dict[str, Any]:
    def connection(adapter: str, institution: str, **more: object) -> dict[str, Any]:
        brisk = {"poll_seconds": 1, "retry": {"first_seconds": 0.3, "longest_seconds": 2}, "breaker": {"seconds": 1}}
        return {**vendors.connection(adapter, institution), **brisk, **more}

    def route(name: str, institution: str, on: str, to: str, **more: object) -> dict[str, Any]:
        return {"name": name, "institution": institution, "on": on, "to": [to], **more}

    where = {"currency": "EUR", "timezone": "Europe/Amsterdam"}
    serious = "alert.score == null || alert.score >= 0.7"
    return {
        "hub": {"url": hub_url},
        "institutions": {
            "central": {"name": "Central Bank", **where, "supervises": True},
            "bank-a": {"name": "Bank A", **where, "bics": [BICS["bank-a"]]},
            "bank-b": {"name": "Bank B", **where, "bics": [BICS["bank-b"]]},
        },
        "connections": {
            "network": connection("mastercard_trace", "central", distribute=True),
            "monitoring": connection("thetaray", "bank-a"),
            "scams": connection("thredd", "bank-a"),
            "cases": connection("oracle_ihub", "bank-a", typologies={"CCTMER": "mule"}),
            "archive": connection("webhook", "bank-a"),
            "cases-b": connection("lucinity", "bank-b"),
        },
        "policies": {"payments": {"institution": "bank-a", "ask": ["monitoring", "scams"], "deadline_ms": 10_000}},
        "routes": [
            route("score-payments", "bank-a", "transaction.created", "scams"),
            route("serious-alerts", "bank-a", "alert.created", "cases", when=serious),
            route("keep-alerts", "bank-a", "alert.created", "archive"),
            route("keep-verdicts", "bank-a", "verdict.recorded", "archive"),
            route("tell-payments", "bank-a", "screening.decided", "archive"),
            route("all-alerts", "bank-b", "alert.created", "cases-b", gather_seconds=1),
        ],
    }


def write_customers(folder: Path, bank: str) -> list[Path]:
    """Saved as a European spreadsheet saves them."""
    customers = [each for each in (MULE, NEXT_MULE, *OTHERS) if each.bank == bank]
    tables = {
        f"{bank}-customers.csv": ["Id;Kind;Name;Birth Country", *(f"{it.id};person;{it.name};NL" for it in customers)],
        f"{bank}-accounts.csv": ["Id;IBAN;Holder Actor Id", *(f"{it.id};{it.iban};{it.id}" for it in customers)],
    }
    for name, lines in tables.items():
        (folder / name).write_text("\r\n".join(lines), "utf-8-sig")
    return [folder / name for name in tables]


def write_payments(folder: Path) -> Path:
    transfers = [
        (SCAM_PAYMENT, "9500.00", MULE, "urgent safe account transfer"),
        ("RENT-1", "850.00", OTHERS[0], "Rent"),
    ]
    body = "".join(
        f"""
      <CdtTrfTxInf>
        <PmtId><EndToEndId>{reference}</EndToEndId></PmtId>
        <IntrBkSttlmAmt Ccy="EUR">{amount}</IntrBkSttlmAmt><ChrgBr>SLEV</ChrgBr>
        <Dbtr><Nm>{VICTIM_NAME}</Nm></Dbtr><DbtrAcct><Id><IBAN>{VICTIM_IBAN}</IBAN></Id></DbtrAcct>
        <DbtrAgt><FinInstnId><BICFI>{VICTIM_BIC}</BICFI></FinInstnId></DbtrAgt>
        <CdtrAgt><FinInstnId><BICFI>{BICS[payee.bank]}</BICFI></FinInstnId></CdtrAgt>
        <Cdtr><Nm>{payee.name}</Nm></Cdtr><CdtrAcct><Id><IBAN>{payee.iban}</IBAN></Id></CdtrAcct>
        <RmtInf><Ustrd>{text}</Ustrd></RmtInf>
      </CdtTrfTxInf>"""
        for reference, amount, payee, text in transfers
    )
    path = folder / "payments.xml"
    path.write_text(
        f"""<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pacs.008.001.08"><FIToFICstmrCdtTrf>
      <GrpHdr>
        <MsgId>DEMO-1</MsgId><CreDtTm>{datetime.now(UTC).isoformat(timespec="seconds")}</CreDtTm>
        <NbOfTxs>{len(transfers)}</NbOfTxs><SttlmInf><SttlmMtd>CLRG</SttlmMtd></SttlmInf>
      </GrpHdr>{body}
    </FIToFICstmrCdtTrf></Document>""",
        "utf-8",
    )
    return path


def payment(source_id: str, payer: Customer, payee: str, amount: str, remittance: str) -> dict[str, Any]:
    return {
        "source_id": source_id,
        "occurred_at": datetime.now(UTC).isoformat(),
        "amount": {"value": amount, "currency": "EUR"},
        "debtor": {"name": payer.name, "account_number": payer.iban, "actor_id": payer.id, "account_id": payer.id},
        "creditor": {"name": payee, "account_number": "GB33BUKB20201555555555"},
        "remittance": remittance,
    }
