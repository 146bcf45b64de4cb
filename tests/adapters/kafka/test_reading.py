"""Settings, and what is made of a message, with no broker."""

import re
from decimal import Decimal
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from adapters.kafka import Kafka, settings
from adapters.kafka.position import Position
from adapters.kafka.reading import TOMBSTONE
from hub.config import parse_config
from hub.domain import Actor, Alert, Transaction, dump_json, parse_json
from hub.domain.identity import record_id
from hub.sdk import OwnVerdict, Rejected
from hub.sdk.testing import Harness, check_contract
from sandbox.driver import HubProcess
from tests.adapters.kafka.support import MT103, MT940, alert, pacs008
from tests.support.hubs import BANK_A
from tests.support.operators import command

MAPPED = {
    "each": "body.rows",
    "when": "item.booked",
    "transaction": '{"source_id": item.id, "occurred_at": item.at, "amount": {"value": item.sum, "currency": "EUR"}}',
}
ROW = {"id": 7, "at": "2026-03-01T09:30:00", "sum": Decimal("12.10"), "booked": True}


def reading(**table):
    return Harness(Kafka, {"brokers": "127.0.0.1:9", "consume": {"in": {"topic": "in", **table}}})


def read(message, **table):
    with reading(**table) as harness:
        return harness.receive("in", message)


@pytest.mark.parametrize(
    ("table", "sample"),
    [
        ({}, alert("A-1")),
        ({"type": "verdict"}, {"alert": "A-1", "outcome": "suspicious"}),
        (MAPPED, {"rows": [ROW]}),
        ({"format": "iso20022"}, pacs008("10.00")),
        ({"format": "swift_mt"}, MT103),
    ],
)
def test_contract(table, sample):
    with reading(**table) as harness:
        check_contract(harness, [("in", sample)])


def test_the_type_is_the_messages_or_the_topics():
    assert read([{"type": "actor", "source_id": "C"}, {"type": "alert", "source_id": "A"}]) == [
        Actor(source_id="C"),
        Alert(source_id="A"),
    ]
    assert read({"source_id": "A"}, type="alert") == [Alert(source_id="A")]


def test_a_verdict_names_its_alert_or_case_by_either_id():
    hub_id = record_id("bank-a", "core", "case", "K-1")
    named = [{"case": hub_id}, {"alert": "A-1"}, {"alert": "A-1", "source": "vendor"}]
    found = read([each | {"outcome": "suspicious"} for each in named], type="verdict", source="cards")
    assert [(it.on, it.id, it.source) for it in found] == [
        ("case", hub_id, None),
        ("alert", "A-1", "cards"),
        ("alert", "A-1", "vendor"),
    ]
    [mapped] = read({"n": 7}, verdict='{"alert": item.n, "outcome": "suspicious"}')
    assert (mapped.id, mapped.source, mapped.verdict.outcome) == ("7", "core", "suspicious")


@given(st.decimals(min_value="0.01", max_value="1e16", places=2))
def test_a_mapping_keeps_every_digit(amount):
    [payment] = read({"rows": [ROW | {"sum": amount}, ROW | {"booked": False}]}, **MAPPED)
    assert (payment.source_id, payment.amount.value) == ("7", amount)
    assert payment.occurred_at.utcoffset().seconds == 3600


@pytest.mark.parametrize(
    ("message", "table", "reason"),
    [
        (b"", {}, "empty"),
        (TOMBSTONE + b"A-1", {"format": "swift_mt"}, "tombstone"),
        (b" " * 4_000_000 + b"{}", {}, "4,000,002 bytes"),
        (b'{"source_id": "Zo\xeb"}', {}, "UTF-8"),
        (b'{"source_id": "A"}', {}, "type: must be one of"),
        (alert("A"), {"type": "actor"}, "it is alert, but consume.in.type is actor"),
        (b'{"outcome": "suspicious"}', {"type": "verdict"}, 'either its "alert" or its "case"'),
        (b'{"rows": [{"booked": true}]}', MAPPED, "consume.in.transaction: item."),
        (MT103, {"format": "iso20022"}, "not ISO 20022"),
    ],
    ids=range(9),
)
def test_a_bad_message_is_told_why(message, table, reason):
    [rejected] = read(message, **table)
    assert reason in rejected.reason


def test_another_encoding_can_be_named():
    assert read(b'{"source_id": "Zo\xeb"}', type="actor", encoding="cp1252") == [Actor(source_id="Zoë")]


@given(st.sampled_from(["json", "iso20022", "swift_mt"]), st.sampled_from([MT103, MT940, pacs008("1")]), st.data())
def test_damage_is_rejected_and_never_raised(format, whole, data):
    cut = data.draw(st.integers(0, len(whole)))
    message = whole[:cut] + data.draw(st.binary(max_size=8)) + whole[cut + 3 :]
    assert all(isinstance(each, Transaction | Rejected) for each in read(message, format=format))


@pytest.mark.parametrize(
    ("format", "message", "is_file"),
    [
        ("swift_mt", MT103, False),
        ("swift_mt", MT940, True),
        ("iso20022", pacs008("1.00", "2.00"), False),
        ("iso20022", pacs008("1.00", "much"), True),
        ("iso20022", pacs008("much"), False),
    ],
    ids=range(5),
)
def test_statements_and_partly_bad_messages_are_imported(format, message, is_file):
    with reading(format=format) as harness:
        assert bool(harness.offers.channels["in"].as_file(message)) == is_file


@given(st.integers(0, 30), st.integers(0, 30), st.integers(0, 30))
def test_an_offset_never_moves_without_a_finding(offset, first, length):
    position = Position("in", {0: offset})
    found = position.fit({0: range(first, first + length)})
    assert position.offsets[0] == (first if found else offset)
    assert first <= position.offsets[0] <= first + length
    assert Position.from_mark("in", parse_json(dump_json(position.mark()))) == position


@pytest.mark.parametrize(
    ("wrong", "reason"),
    [
        ({"brokers": ["kafka.example"]}, "a host and a port"),
        ({"brokers": ["kafka.example:9092"], "security": "none"}, "allow_plain = true"),
        ({"consume": {}}, "needs a table under consume or produce"),
        ({"produce": {"out": {"topic": "in"}}}, "both consumed and produced"),
        ({"consume": {"a": {"topic": "in"}, "b": {"topic": "in"}}}, "consumed twice"),
        ({"consume": {"in": {"topic": "in", "format": "swift_mt", "type": "alert"}}}, "for JSON"),
        ({"consume": {"in": {"topic": "in", "alert": '{"source_id": row.id}'}}}, "row"),
        ({"sasl": {"mechanism": "PLAIN", "username": "hub", "password": "hush"}}, "must be a reference"),
    ],
)
def test_wrong_settings_are_refused(wrong, reason):
    with pytest.raises(ValueError, match=reason):
        Kafka.settings_class.model_validate({"brokers": ["127.0.0.1:9"], "consume": {"in": {"topic": "in"}}, **wrong})


def test_without_the_client_the_command_to_install_it_is_named(monkeypatch):
    monkeypatch.setattr(settings, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match=r"pip install 'aml-hub\[kafka\]'"):
        reading()


def test_the_manuals_examples_make_one_configuration(tmp_path):
    page = (Path(__file__).parents[3] / "docs/adapters/kafka.md").read_text("utf-8")
    tables = [tomli_w.dumps({"institutions": {"bank-a": BANK_A}}), *re.findall(r"```toml\n(.*?)```", page, re.DOTALL)]
    offers = parse_config("\n".join(tables), tmp_path).connections["bus"].offers
    row = {"id": 7, "at": "2026-03-01T09:30:00", "amount": "1.10", "currency": "EUR", "iban": "1", "state": "booked"}
    items = offers.read("cards", dump_json({"rows": [row]}))
    items += [it for text in re.findall(r"```json\n(.*)", page) for it in offers.read("records", text.encode())]
    assert [type(each) for each in items] == [Transaction, Alert, OwnVerdict]


def test_amlhub_try_needs_no_broker_and_no_secret(tmp_path, broker):
    hub, sample = HubProcess(tmp_path, {}), tmp_path / "sample.json"
    bus = {"adapter": "kafka", "institution": "bank-a", "brokers": [broker.address]}
    bus |= {"sasl": {"mechanism": "plain", "username": "hub", "password": "env:ABSENT"}}
    bus |= {"consume": {"in": {"topic": "in"}}, "produce": {"out": {"topic": "events"}}}
    hub.configure({"institutions": {"bank-a": BANK_A}, "connections": {"bus": bus}})
    sample.write_bytes(alert("A-1"))
    assert command(hub, "try", "bus.in", str(sample)) == [{"type": "alert", "source_id": "A-1"}]
    [sent] = command(hub, "try", "bus.out", str(sample))
    assert (sent["method"], sent["url"], sent["body"]["type"]) == ("PRODUCE", "events", "alert.created")
