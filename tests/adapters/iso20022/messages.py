"""Messages with invented values, and ways to read them."""

from io import BytesIO
from xml.sax.saxutils import escape
from zoneinfo import ZoneInfo

from adapters.iso20022 import Iso20022
from hub.sdk import ReadOptions, Rejected

AMSTERDAM = ZoneInfo("Europe/Amsterdam")
UETR = "0f0e0d0c-0b0a-4908-8706-050403020100"
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def tag(path, *content):
    """`tag("A/B", "x")` is `<A><B>x</B></A>`."""
    xml = "".join(content)
    for name in reversed(path.split("/")):
        xml = f"<{name}>{xml}</{name}>"
    return xml


def amount(name, value="12.50", currency="EUR"):
    return f'<{name} Ccy="{currency}">{value}</{name}>'


def bank(name, bic):
    return tag(f"{name}/FinInstnId/BICFI", bic)


def account(name, number):
    return tag(f"{name}/Id/Othr/Id", number)


def transfer(value="12.50", currency="EUR", debtor="Ada Example", creditor="Fictional Trading BV", more=""):
    return tag(
        "CdtTrfTxInf",
        tag("PmtId", tag("EndToEndId", "E2E-1"), tag("UETR", UETR)),
        amount("IntrBkSttlmAmt", value, currency),
        tag("ChrgBr", "SHAR"),
        tag("Dbtr/Nm", escape(debtor)),
        account("DbtrAcct", "007"),
        bank("DbtrAgt", "FICTNL2A"),
        bank("CdtrAgt", "EXMPDEFF"),
        tag("Cdtr/Nm", escape(creditor)),
        more,
    )


def document(message_type, element, *content, header="", created="2026-03-01T09:30:00+01:00", message_id="M-1"):
    group = tag("GrpHdr", tag("MsgId", message_id), tag("CreDtTm", created), header)
    body = tag(element, group, *content)
    return f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:{message_type}">{body}</Document>'


def pacs008(*transfers, message_id="M-1", created="2026-03-01T09:30:00+01:00"):
    transfers = transfers or (transfer(),)
    header = tag("NbOfTxs", str(len(transfers))) + tag("SttlmInf/SttlmMtd", "CLRG")
    return document(
        "pacs.008.001.08", "FIToFICstmrCdtTrf", *transfers, header=header, created=created, message_id=message_id
    )


def app_header(sender="FICTNL2A", message_type="pacs.008.001.08"):
    return tag("AppHdr", bank("Fr/FIId", sender), tag("MsgDefIdr", message_type))


def rows(content, encoding=None, timezone=AMSTERDAM):
    data = content.encode() if isinstance(content, str) else content
    return list(Iso20022().read(BytesIO(data), ReadOptions(timezone=timezone, encoding=encoding)))


def items(content, encoding=None, timezone=AMSTERDAM):
    return [row.item for row in rows(content, encoding, timezone)]


def outcomes(content):
    """Each payment's message id, or `rejected`."""
    return ["rejected" if isinstance(item, Rejected) else item.references.message_id for item in items(content)]
