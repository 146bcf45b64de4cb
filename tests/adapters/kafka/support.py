import asyncio
import time
from contextlib import closing

from confluent_kafka import OFFSET_BEGINNING, TopicPartition

from hub.domain import dump_json
from hub.sdk import Finding
from sandbox.driver import eventually

PRODUCE, OFFSET_COMMIT = 0, 8
"""The protocol's numbers for those requests."""

MT103 = (
    b"{1:F01FICTNL2AXXXX0000000000}{2:I103EXMPDEFFXXXXN}{4:\r\n:20:REF-1\r\n:23B:CRED\r\n:32A:260301EUR1250,00\r\n"
    b":50K:/NL91ABNA0417164300\r\nAda Example\r\n:59:/DE89370400440532013000\r\nFictional Trading BV\r\n:71A:SHA\r\n-}"
)
MT940 = (
    b":20:STATEMENT-1\r\n:25:NL91ABNA0417164300\r\n:28C:1/1\r\n:60F:C260301EUR100,00\r\n"
    b":61:2603010301D25,00NTRFRENT-1//BANK-1\r\n:86:Rent\r\n:62F:C260301EUR75,00\r\n-"
)


def pacs008(*amounts):
    transfers = "".join(
        f"<CdtTrfTxInf><PmtId><EndToEndId>E-{number}</EndToEndId><TxId>T-{number}</TxId></PmtId>"
        f'<IntrBkSttlmAmt Ccy="EUR">{amount}</IntrBkSttlmAmt><Dbtr><Nm>Ada Example</Nm></Dbtr>'
        "<Cdtr><Nm>Fictional Trading BV</Nm></Cdtr></CdtTrfTxInf>"
        for number, amount in enumerate(amounts)
    )
    return (
        '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pacs.008.001.08"><FIToFICstmrCdtTrf><GrpHdr><MsgId>M-1</MsgId>'
        f"<CreDtTm>2026-03-01T09:00:00Z</CreDtTm></GrpHdr>{transfers}</FIToFICstmrCdtTrf></Document>"
    ).encode()


def alert(name, **more):
    return dump_json({"type": "alert", "source_id": name, **more})


def consume_until(harness, is_done, feed="in"):
    """Runs a feed as a worker would, and stops it. `is_done` is asked in a thread, and may take its time."""

    async def run(context):
        polling = asyncio.ensure_future(harness.offers.feeds[feed].poll(context))
        try:
            await asyncio.to_thread(eventually, lambda: polling.done() or is_done(), "the feed", 20)
            if polling.done():
                polling.result()
        finally:
            polling.cancel()
            await asyncio.gather(polling, return_exceptions=True)

    harness.work(run).run()


def names(harness):
    return [each.source_id for each in harness.items if hasattr(each, "source_id")]


def findings(harness):
    return [each for each in harness.items if isinstance(each, Finding)]


def read_all(topics, topic, count, partitions=1):
    with closing(topics.consumer("reader")) as consumer:
        consumer.assign([TopicPartition(topic, each, OFFSET_BEGINNING) for each in range(partitions)])
        found, give_up_at = [], time.monotonic() + 20
        while len(found) < count and time.monotonic() < give_up_at:
            found += consumer.consume(100, 0.1)
    return found
