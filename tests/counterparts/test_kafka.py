"""noida-db's server of the Kafka protocol, which has transactions, and can delete topics and messages."""

import os
import signal
import subprocess
from pathlib import Path
from uuid import uuid4

import pytest
from confluent_kafka import Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions, NewTopic

from adapters.kafka import Kafka, fetching
from benchmarks.brokers import Topics
from hub.domain import Alert
from hub.sdk import Unavailable
from hub.sdk.testing import Harness
from sandbox.driver import eventually, free_port
from tests.adapters.kafka.support import alert, consume_until, findings, names, read_all

PROGRAM = Path(os.environ.get("AMLHUB_TEST_YENTE", "absent")) / "bin" / "noida-db"


@pytest.fixture(scope="module")
def topics(require, tmp_path_factory):
    require(PROGRAM.exists(), "noida-db, in the environment that AMLHUB_TEST_YENTE names,")
    port, folder = free_port(), tmp_path_factory.mktemp("noida")
    words = ["start", "--only", "kafka", "--host", "127.0.0.1", "--kafka-port", str(port), "--data-dir", folder]
    quiet = subprocess.DEVNULL
    with subprocess.Popen([PROGRAM, *words], stdout=quiet, stderr=quiet, start_new_session=True) as server:
        try:
            topics = Topics(f"127.0.0.1:{port}")
            topics.admin = AdminClient(topics.config)
            topics.admin.list_topics(timeout=30)
            yield topics
        finally:
            os.killpg(server.pid, signal.SIGTERM)  # the program is a launcher, which passes no signal on


@pytest.fixture
def topic(topics):
    create(topics, name := f"topic-{uuid4()}")
    return name


@pytest.fixture
def harness(topics, topic, monkeypatch):
    monkeypatch.setattr(fetching, "_IDLE_SURVEY_SECONDS", 0.2)
    with Harness(Kafka, {"brokers": [topics.address], "group": topic, "consume": {"in": {"topic": topic}}}) as harness:
        yield harness


def create(topics, name):
    topics.admin.create_topics([NewTopic(name, 1, 1)])[name].result(10)


def write(topics, topic, *given):
    """With a new producer, which knows nothing of the topic as it was."""
    Topics(topics.address).write(topic, map(alert, given))


def remove_before(topics, topic, offset):
    for each in topics.admin.delete_records([TopicPartition(topic, 0, offset)]).values():
        each.result(10)


def test_only_committed_messages_are_read(topics, topic, harness):
    producer = Producer({**topics.config, "transactional.id": topic})
    producer.init_transactions(10)
    for name, end in (("aborted", producer.abort_transaction), ("committed", producer.commit_transaction)):
        producer.begin_transaction()
        producer.produce(topic, alert(name))
        producer.flush(10)
        end(10)
    consume_until(harness, lambda: topics.committed(topic, topic) == 4)
    remove_before(topics, topic, 4)  # the transaction's marker was no message to miss
    write(topics, topic, "later")
    consume_until(harness, lambda: "later" in names(harness))
    assert (names(harness), findings(harness)) == (["committed", "later"], [])


def test_messages_that_were_removed_unread_are_a_finding(topics, topic, harness):
    write(topics, topic, "read")
    consume_until(harness, lambda: names(harness))
    write(topics, topic, "lost", "lost too", "kept")
    remove_before(topics, topic, 3)
    consume_until(harness, lambda: "kept" in names(harness))
    [finding] = findings(harness)
    assert (finding.kind, finding.details["from"], finding.details["to"]) == ("messages_missed", 1, 2)


@pytest.mark.parametrize(("count", "is_running"), [(2, False), (3, False), (1, True), (3, True)])
def test_a_topic_that_was_made_again_is_read_from_its_start(topics, topic, harness, count, is_running):
    new, replaced = [f"new-{number}" for number in range(count)], []

    def is_read():
        if len(names(harness)) == 2 and not replaced:
            replaced.append(topics.admin.delete_topics([topic])[topic].result(10))
            create(topics, topic)
            write(topics, topic, *new)
        return set(new) <= set(names(harness))

    write(topics, topic, "old-0", "old-1")
    if not is_running:
        consume_until(harness, lambda: len(names(harness)) == 2)
        is_read()
    try:
        consume_until(harness, is_read)
    except Unavailable:  # it looked in the moment when there was no topic
        consume_until(harness, is_read)
    assert [each.kind for each in findings(harness)] == ["topic_replaced"]


def test_a_new_partition_is_read(topics, topic, harness):
    def is_read():
        if names(harness) == ["first"]:
            topics.admin.create_partitions([NewPartitions(topic, 2)])[topic].result(10)
            Topics(topics.address).write(topic, [alert("second")], partition=1)
            return eventually(lambda: names(harness) == ["first", "second"], seconds=10)
        return False

    write(topics, topic, "first")
    consume_until(harness, is_read)
    assert (names(harness), findings(harness)) == (["first", "second"], [])


def test_offsets_reach_the_group_again_once_another_member_has_left(topics, topic, harness):
    harness.transport.timeout = 0.5
    stranger = topics.consumer(topic)
    stranger.subscribe([topic])
    eventually(lambda: (stranger.poll(0.05), stranger.assignment())[1], "the stranger to have the partition")
    write(topics, topic, "during")
    consume_until(harness, lambda: findings(harness))
    stranger.close()
    consume_until(harness, lambda: topics.committed(topic, topic) == 1 and len(findings(harness)) == 2)
    assert names(harness) == ["during"]
    assert [(it.kind, it.resolved) for it in findings(harness)] == [("offsets_refused", at) for at in (False, True)]


def test_a_missing_topic_is_named_and_not_created(topics):
    tables = {"consume": {"in": {"topic": "absent"}}, "produce": {"out": {"topic": "late"}}}
    with Harness(Kafka, {"brokers": [topics.address], **tables}) as harness:
        sending = harness.work(harness.service("out").send, harness.event(harness.store(Alert(source_id="A-1"))))
        for attempt in (sending.run, harness.work(harness.offers.probes["out"].run).run, lambda: harness.poll("in")):
            with pytest.raises(Unavailable, match="the topic (absent|late) does not exist"):
                attempt()
        assert not {"absent", "late"} & topics.admin.list_topics(timeout=10).topics.keys()
        create(topics, "late")
        sending.run()
    assert len(read_all(topics, "late", 1)) == 1
