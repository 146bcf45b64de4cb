"""Files with invented values."""

import io
import zipfile

from tests.adapters.iso20022.messages import UETR, amount, document, tag

HEADER = "source_id,occurred_at,amount,currency,debtor_name,creditor_name\n"


def table(*rows):
    """Each row is an id and an amount."""
    lines = (
        f"{source_id},2026-03-01 09:30,{value},EUR,Ada Example,Fictional Trading BV\n" for source_id, value in rows
    )
    return HEADER + "".join(lines)


def long_table(prefix, count):
    return table(*((f"{prefix}-{number}", "12.50") for number in range(count)))


def transfer(end_to_end_id):
    return tag("CdtTrfTxInf", tag("PmtId/EndToEndId", end_to_end_id), amount("IntrBkSttlmAmt"))


def status(code, end_to_end_id=None, uetr=None):
    ids = (tag(name, value) for name, value in (("OrgnlEndToEndId", end_to_end_id), ("OrgnlUETR", uetr)) if value)
    return tag("TxInfAndSts", *ids, tag("TxSts", code))


def report(about, *statuses, whole=None, created="2026-03-01T10:00:00+01:00"):
    named = tag("OrgnlMsgId", about), tag("OrgnlMsgNmId", "pacs.008.001.08")
    group = tag("OrgnlGrpInfAndSts", *named, tag("GrpSts", whole) if whole else "")
    return document("pacs.002.001.10", "FIToFIPmtStsRpt", group, *statuses, message_id=f"S-{about}", created=created)


def mt103(reference):
    fields = f":20:{reference}\r\n:32A:260301EUR12,50\r\n:50K:/007\r\nAda Example\r\n:59:/008\r\nFictional Trading BV"
    return "{1:F01FICTNL2AAXXX0000000000}{2:I103EXMPDEFFXXXXN}{4:\r\n" + fields + "\r\n-}"


def written(directory, name, content):
    path = directory / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return str(path)


def sighting(source_id, uetr=UETR, payer="NL91 ABNA 0417 1643 00", payee="7", value="12.50", **more):
    parties = {"debtor": {"account_number": payer}, "creditor": {"account_number": payee}}
    money = {"value": value, "currency": "EUR"}
    return {
        "source_id": source_id,
        "occurred_at": "2026-03-01T09:30:00Z",
        "amount": money,
        "uetr": uetr,
        **parties,
        **more,
    }


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()
