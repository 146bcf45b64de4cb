"""Batches that a feed takes from the institution's own systems, with no worker."""

import asyncio
from uuid import uuid4

import pytest

from hub.delivery.context import VendorClient
from hub.delivery.feed_context import FeedContext
from hub.delivery.job import LeaseLost
from hub.domain import Alert, dump_json
from hub.intake import own_messages
from hub.intake.unparking import retry_parked
from hub.operations.repair.reprocessing import reprocess_one
from hub.runtime.errors import WrongState
from hub.runtime.startup import activate
from hub.sdk import Unavailable
from hub.store.database import EVERY_INSTITUTION
from tests.adapters.kafka.support import pacs008
from tests.support.inside import Bank, hub_on

TOPICS = {"in": {"topic": "in"}, "iso": {"topic": "iso", "format": "iso20022", "source": "gateway"}}
BUS = {"adapter": "kafka", "institution": "bank-a", "brokers": ["127.0.0.1:9"], "consume": TOPICS}
REFUSAL = (
    b'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pacs.002.001.10"><FIToFIPmtStsRpt><GrpHdr><MsgId>S-1</MsgId>'
    b"<CreDtTm>2026-03-01T10:00:00Z</CreDtTm></GrpHdr><TxInfAndSts><OrgnlGrpInf><OrgnlMsgId>M-1</OrgnlMsgId>"
    b"<OrgnlMsgNmId>pacs.008.001.08</OrgnlMsgNmId></OrgnlGrpInf><OrgnlEndToEndId>E-0</OrgnlEndToEndId>"
    b"<OrgnlTxId>T-0</OrgnlTxId><TxSts>RJCT</TxSts></TxInfAndSts></FIToFIPmtStsRpt></Document>"
)


@pytest.fixture(scope="module")
def bank(database_url):
    with hub_on(database_url, connections={"bus": BUS}) as hub:
        with hub.unit(EVERY_INSTITUTION) as unit:
            activate(unit, hub.config)
        yield Bank(hub)


@pytest.fixture
def context(bank):
    connection, lease = bank.hub.config.connections["bus"], str(uuid4())
    bank.sql("UPDATE feeds SET lease = CAST(:lease AS uuid)", lease=lease)
    bank.sql("DELETE FROM quarantine")
    return FeedContext(VendorClient(bank.hub, connection, connection.new_transport()), "in", lease)


def taking(context, *messages, mark=0):
    return context.take_messages("in", {f"at {at}": dump_json(it) for at, it in enumerate(messages)}, {"mark": mark})


def take(context, *messages, mark=0):
    asyncio.run(taking(context, *messages, mark=mark))


def alert(name, **more):
    return {"type": "alert", "source_id": name, **more}


def verdict(outcome="suspicious", **on):
    return {"type": "verdict", "outcome": outcome, **on}


def stored(bank, name):
    return next(iter(bank.find("alert", source_id=name)), None)


def test_they_count_as_the_apis_and_a_change_back_is_a_version(bank, context):
    bank.send(Alert(source_id="changed", title="first"))
    take(context, *(alert("changed", title=title) for title in ("first", "second", "first")), mark=3)
    assert (stored(bank, "changed").version, stored(bank, "changed").title) == (3, "first")
    assert asyncio.run(context.recall("mark")) == 3


def test_a_status_report_finds_its_payment_in_the_same_batch(bank, context):
    asyncio.run(context.take_messages("iso", {"report": REFUSAL, "payment": pacs008("10.00")}, {}))
    [payment] = bank.find("transaction")
    assert (payment.source, payment.status) == ("gateway", "rejected")


def test_nothing_is_stored_once_the_lease_has_gone(bank, context):
    bank.sql("UPDATE feeds SET lease = NULL")
    with pytest.raises(LeaseLost):
        take(context, alert("fenced"), {"type": "nonsense"}, mark="fenced")
    assert (stored(bank, "fenced"), bank.sql("SELECT 1 FROM quarantine")) == (None, [])
    assert asyncio.run(context.recall("mark")) != "fenced"


def test_overlapping_batches_commit_in_order(bank, context):
    async def both():
        slow = [alert(f"filler-{number}") for number in range(500)]
        first = taking(context, *slow, alert("ordered", title="first"), mark=1)
        await asyncio.gather(first, taking(context, alert("ordered", title="second"), mark=2))

    asyncio.run(both())
    assert (stored(bank, "ordered").title, asyncio.run(context.recall("mark"))) == ("second", 2)


def test_no_batch_commits_after_one_that_failed(bank, context):
    async def both():
        first = taking(context, alert("failed"), mark=object())
        return await asyncio.gather(first, taking(context, alert("behind")), return_exceptions=True)

    assert [type(each) for each in asyncio.run(both())] == [TypeError, Unavailable]
    assert (stored(bank, "failed"), stored(bank, "behind"), bank.sql("SELECT 1 FROM quarantine")) == (None, None, [])


@pytest.mark.parametrize("bad", [{0}, {7}, {2, 3, 4}, {1, 6}, set(range(8))])
def test_each_message_that_fails_in_the_transaction_is_quarantined_alone(bank, context, bad):
    names = [str(uuid4()) for _ in range(8)]
    take(context, *(verdict(case=name, source="core") if at in bad else alert(name) for at, name in enumerate(names)))
    assert {row.place for row in bank.sql("SELECT place FROM quarantine")} == {f"at {at}" for at in bad}
    assert {at for at, name in enumerate(names) if not stored(bank, name)} == bad


def test_a_bug_on_one_message_stops_no_other(bank, context, monkeypatch):
    def take_records(unit, origin, items, real=own_messages.take_records):
        if any(each.record.source_id == "poison" for each in items):
            raise KeyError("Ada Example")
        return real(unit, origin, items)

    monkeypatch.setattr(own_messages, "take_records", take_records)
    take(context, alert("poison"), alert("beside the poison"))
    assert stored(bank, "beside the poison")
    assert bank.sql("SELECT reason FROM quarantine") == [("the hub failed on it with KeyError",)]


def test_a_verdict_on_an_unknown_case_can_be_reprocessed_once_that_is_there(bank, context):
    take(context, verdict(case="late"))
    [(entry,)] = bank.sql("SELECT id::text FROM quarantine")
    with pytest.raises(WrongState):
        reprocess_one(bank.hub, bank.caller, entry)
    take(context, alert("in the late case"), {"type": "case", "source_id": "late", "alerts": ["in the late case"]})
    reprocess_one(bank.hub, bank.caller, entry)
    assert stored(bank, "in the late case").verdict.outcome == "suspicious"


@pytest.mark.parametrize("way", ["together", "one by one", "before the alert"])
def test_of_verdicts_with_no_date_the_last_stands(bank, context, way):
    verdicts = [verdict(outcome, alert=way) for outcome in ("suspicious", "not_suspicious", "suspicious")]
    if way == "before the alert":
        take(context, *verdicts)
    take(context, alert(way))
    if way == "before the alert":
        bank.sql("UPDATE parked SET due_at = now()")
        retry_parked(bank.hub)
    for some in {"together": [verdicts], "one by one": [[each] for each in verdicts]}.get(way, ()):
        take(context, *some)
    assert stored(bank, way).verdict.outcome == "suspicious"


def test_a_verdict_cannot_reach_another_institutions_alert(bank, context):
    other = Bank(bank.hub, "bank-b")
    hub_id = other.send(Alert(source_id="theirs"))
    take(context, verdict(alert=hub_id))
    assert other.get("alert", hub_id).verdict is None
