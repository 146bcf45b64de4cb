"""The adapter against the mock cluster, with no database."""

from dataclasses import replace

import pytest
from confluent_kafka import KafkaError, TopicPartition

from adapters.kafka import Kafka, fetching
from hub.domain import Alert, parse_json
from hub.sdk import Refused, Rejected, Unavailable
from hub.sdk.testing import Harness, _MemoryContext
from tests.adapters.kafka.support import MT103, MT940, PRODUCE, alert, consume_until, findings, names, read_all


@pytest.fixture
def topic(request, broker):
    broker.create(name := request.node.name[:60], 2)
    return name


def consuming(broker, topic, **table):
    return Harness(Kafka, {"brokers": [broker.address], "group": "hub", "consume": {"in": {"topic": topic, **table}}})


def producing(broker, topic, **more):
    return Harness(Kafka, {"brokers": [broker.address], "produce": {"out": {"topic": topic}}, **more})


def test_without_a_mark_it_starts_at_the_groups_offset_or_else_at_start(broker, topics, topic):
    topics.write(topic, [alert("read before"), alert("unread")])
    topics.write(topic, [alert("old")], partition=1)
    earlier = topics.consumer("hub")
    earlier.commit(offsets=[TopicPartition(topic, 0, 1)], asynchronous=False)
    earlier.close()
    with consuming(broker, topic, start="latest") as harness:
        consume_until(harness, lambda: names(harness))
        topics.write(topic, [alert("while stopped")], partition=1)
        consume_until(harness, lambda: len(names(harness)) > 1)
        assert (names(harness), findings(harness)) == (["unread", "while stopped"], [])


def test_no_offset_is_committed_for_a_batch_that_was_not_stored(broker, topics, topic, monkeypatch):
    stored = _MemoryContext.take_messages

    async def fail(context, channel, messages, marks):
        if messages:
            raise Unavailable("no database")
        await stored(context, channel, messages, marks)

    monkeypatch.setattr(_MemoryContext, "take_messages", fail)
    topics.write(topic, [alert("A-1")])
    with consuming(broker, topic) as harness, pytest.raises(Unavailable, match="no database"):
        consume_until(harness, lambda: False)
    assert topics.committed("hub", topic) == 0


def test_a_batch_is_limited_in_bytes(broker, topics, topic, monkeypatch):
    sizes, stored = [], _MemoryContext.take_messages

    async def measure(context, channel, messages, marks):
        sizes.append(len(messages))
        await stored(context, channel, messages, marks)

    monkeypatch.setattr(_MemoryContext, "take_messages", measure)
    monkeypatch.setattr(fetching, "BATCH_BYTES", 2000)
    topics.write(topic, [alert(f"A-{number}", title="x" * 1000) for number in range(9)] + [None])
    with consuming(broker, topic, tombstones="skip") as harness:
        consume_until(harness, lambda: topics.committed("hub", topic) == 10)
    assert (names(harness), max(sizes)) == ([f"A-{number}" for number in range(9)], 2)
    assert not any(isinstance(each, Rejected) for each in harness.items)


def test_a_statement_between_payments_is_taken_as_a_file(broker, topics, topic):
    topics.write(topic, [MT103, MT940, MT103.replace(b"REF-1", b"REF-2")])
    with consuming(broker, topic, format="swift_mt", source="swift") as harness:
        consume_until(harness, lambda: len(names(harness)) == 2)
    [(name, content, options)] = harness.files
    assert (name, content, options.source) == (f"{topic}, partition 0, offset 1", MT940, "swift")


def test_events_are_keyed_by_their_record_and_carry_their_id(broker, topics, topic):
    with producing(broker, topic) as harness:
        created = harness.event(held := harness.store(Alert(source_id="A-1")))
        decided = replace(created, id="second", type="verdict.recorded", data={"id": "V", "alert_id": held.id})
        for event in (created, decided):
            harness.work(harness.service("out").send, event).run()
    first, second = read_all(topics, topic, 2, partitions=2)
    assert first.key() == second.key() == held.id.encode()
    assert [dict(each.headers())["event-id"].decode() for each in (first, second)] == [created.id, "second"]
    body = parse_json(first.value())
    assert (list(body), body["data"]["source_id"]) == (["type", "timestamp", "data"], "A-1")


def test_an_event_that_is_too_large_is_refused_and_a_fatal_error_is_survived(broker, topics, topic):
    with producing(broker, topic, max_message_bytes=2000) as harness:
        large, small = (Alert(source_id=name, title="x" * size) for name, size in (("large", 2000), ("small", 1)))
        with pytest.raises(Refused, match="does not take this event"):
            harness.work(harness.service("out").send, harness.event(harness.store(large))).run()
        work = harness.work(harness.service("out").send, harness.event(harness.store(small)))
        broker.fail(PRODUCE, KafkaError.CLUSTER_AUTHORIZATION_FAILED, 1)
        with pytest.raises(Unavailable):
            work.run()
        work.run()
    assert len(read_all(topics, topic, 1, partitions=2)) == 1
