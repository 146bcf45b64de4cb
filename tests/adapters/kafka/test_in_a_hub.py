"""A served hub against the mock cluster."""

import signal
from contextlib import closing

import psutil
import pytest
from confluent_kafka import KafkaError, TopicPartition

from hub.config.errors import ConfigError
from hub.config.loading import parse_config
from hub.domain import dump_json, parse_json
from sandbox.driver import eventually
from tests.adapters.kafka.support import MT940, OFFSET_COMMIT, alert, read_all
from tests.support.hubs import QUICK, route


def configure(hub, broker, field="ref", statements="iso20022"):
    common = {"adapter": "kafka", "institution": "bank-a", "brokers": [broker.address], "timeout_seconds": 1, **QUICK}
    bus = common | {"group": "hub", "consume": {"in": {"topic": "in"}}, "produce": {"out": {"topic": "out"}}}
    bus["produce"]["verdicts"] = {"topic": "verdicts"}
    mapped = {"topic": "mapped", "alert": f'{{"source_id": item.{field}}}'}
    legacy = common | {"consume": {"mapped": mapped, "statements": {"topic": "statements", "format": statements}}}
    routes = [route("bus.out", ["alert.created", "alert.updated"], name="out", when='alert.source_id == "routed"')]
    routes += [route("bus.verdicts", "verdict.recorded", name="verdicts")]
    hub.set_up({"bus": bus, "legacy": legacy}, routes, hub={"lease_seconds": 2})


@pytest.fixture(scope="module")
def hub(shared_stage, broker):
    for topic in ("in", "out", "verdicts", "mapped", "statements"):
        broker.create(topic)
    configure(shared_stage, broker)
    return shared_stage.serve()


def worker(hub):
    """The newest, which `serve` has started."""
    pids = {row.pid for row in eventually(lambda: hub.sql("SELECT pid FROM processes WHERE name = 'worker'"))}
    return next((each for each in psutil.Process(hub.process.pid).children() if each.pid in pids), None)


def version_of(hub, name):
    return sum(row.version for row in hub.sql("SELECT version FROM alerts WHERE source_id = %s", [name]))


def arrives(hub, topics, name):
    topics.write("in", [alert(name)])
    eventually(lambda: version_of(hub, name), name)


def feed(hub):
    return hub.sql("SELECT * FROM feeds WHERE connection = 'bus'")[0]


def is_committed(topics):
    with closing(topics.consumer("hub")) as consumer:
        return topics.committed("hub", "in") == consumer.get_watermark_offsets(TopicPartition("in", 0), 5)[1]


def test_bad_messages_are_quarantined_and_the_partition_goes_on(hub, topics):
    verdict = dump_json({"type": "verdict", "alert": "first", "outcome": "suspicious"})
    no_case = dump_json({"type": "verdict", "case": "absent", "outcome": "suspicious"})
    topics.write("in", [alert("first"), b'{"Ada Example', None, b"", b"\xff\xfe", no_case, verdict], key="first")
    arrives(hub, topics, "behind")
    entries = hub.items("/v1/quarantine")
    assert sorted(each["place"] for each in entries) == [f"in, partition 0, offset {at}" for at in range(1, 6)]
    [first] = hub.items("/v1/alerts", source_id="first")
    assert (first["source"], first["verdict"]["outcome"]) == ("core", "suspicious")
    assert [parse_json(each.value())["data"]["alert_id"] for each in read_all(topics, "verdicts", 1)] == [first["id"]]
    eventually(lambda: is_committed(topics) and feed(hub).backlog == 0)
    assert 'amlhub_feed_backlog{connection="bus"' in hub.api.get("/metrics").text
    assert hub.post("/v1/connections/bus/test")["ok"]
    assert "Ada Example" not in hub.log_path.read_text()


def test_a_worker_killed_between_the_commit_and_the_offset_doubles_nothing(hub, broker, topics):
    arrives(hub, topics, "before the kill")
    eventually(lambda: is_committed(topics))
    broker.fail(OFFSET_COMMIT, KafkaError.GROUP_AUTHORIZATION_FAILED, 1000)
    topics.write("in", [alert("twice", title="v1"), alert("twice", title="v2")])
    eventually(lambda: version_of(hub, "twice") == 2)
    (killed := worker(hub)).kill()
    killed.wait()
    assert not is_committed(topics)
    broker.mend(OFFSET_COMMIT)
    arrives(hub, topics, "after the kill")
    assert version_of(hub, "twice") == 2
    eventually(lambda: is_committed(topics))


def test_a_rebalance_of_the_group_takes_no_message_from_the_hub(hub, topics):
    """The mock takes no offset from outside a group that has ever had a member, so the recovery is tried elsewhere."""
    with closing(topics.consumer("hub", **{"session.timeout.ms": 3000, "heartbeat.interval.ms": 500})) as stranger:
        stranger.subscribe(["in"])
        eventually(lambda: (stranger.poll(0.05), stranger.assignment())[1], "the stranger to have the partition")
        topics.write("in", [alert("rebalanced", title="v1"), alert("rebalanced", title="v2")])
        eventually(lambda: hub.sql("SELECT 1 FROM findings WHERE kind = 'offsets_refused'"), "a finding")
    arrives(hub, topics, "after the rebalance")
    assert version_of(hub, "rebalanced") == 2


def test_a_broker_that_goes_away_delays_only_its_connection(hub, broker, topics):
    broker.go_down()
    try:
        for title in ("v1", "v2"):
            hub.post("/v1/alerts", {"source_id": "routed", "title": title})
        assert f"no broker answers at {broker.address}" in eventually(lambda: feed(hub).error)
    finally:
        broker.come_up()
    arrives(hub, topics, "after the outage")
    hub.settle()
    assert [parse_json(each.value())["data"]["title"] for each in read_all(topics, "out", 2)] == ["v1", "v2"]
    eventually(lambda: feed(hub).error is None)


def test_a_pause_leaves_messages_in_the_topic(hub, topics):
    hub.post("/v1/connections/bus/pause")
    eventually(lambda: feed(hub).lease is None)
    topics.write("in", [alert("paused")])
    topics.write("mapped", [b'{"ref": "beside the pause"}'])
    eventually(lambda: version_of(hub, "beside the pause"))
    assert not version_of(hub, "paused")
    hub.post("/v1/connections/bus/resume")
    eventually(lambda: version_of(hub, "paused"))


def test_after_a_reload_the_mended_settings_read_new_and_quarantined_messages(hub, broker, topics):
    def entries():
        return hub.sql("SELECT id FROM quarantine WHERE connection = 'legacy' AND state = 'open'")

    topics.write("mapped", [b'{"id": "mended"}'])
    topics.write("statements", [MT940])
    eventually(lambda: len(entries()) == 2)
    configure(hub, broker, field="id", statements="swift_mt")
    lease = feed(hub).lease
    hub.process.send_signal(signal.SIGHUP)
    eventually(lambda: hub.log_path.read_text().count("configuration_reloaded") == 4)
    eventually(lambda: feed(hub).lease not in (lease, None))
    for entry in entries():
        hub.post(f"/v1/quarantine/{entry.id}/reprocess")
    assert (version_of(hub, "mended"), entries()) == (1, [])
    topics.write("mapped", [b'{"id": "new"}'])
    topics.write("statements", [MT940])
    eventually(lambda: version_of(hub, "new") and len(hub.sql("SELECT 1 FROM imports WHERE state = 'done'")) == 2)
    assert len(hub.items("/v1/transactions")) == 1


def test_a_stopped_worker_gives_its_feeds_up(hub):
    lease, stopped = feed(hub).lease, worker(hub)
    stopped.terminate()
    stopped.wait(20)
    assert feed(hub).lease != lease


def test_two_connections_cannot_read_one_topic_in_one_group(tmp_path):
    bus = '{ adapter = "kafka", institution = "a", brokers = "127.0.0.1:1", group = "g", consume.in.topic = "in" }'
    bank = 'institutions.a = { name = "A", currency = "EUR", timezone = "UTC" }'
    text = f"{bank}\nconnections = {{ x = {bus}, y = {bus} }}"
    with pytest.raises(ConfigError, match="y reads the topic in in the same group"):
        parse_config(text, tmp_path)
