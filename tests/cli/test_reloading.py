"""A bad configuration never replaces a good one, and processes that disagree are reported."""

import os
import signal

import pytest

from hub.config import load_config
from sandbox.driver import HubProcess, eventually
from tests.support.hubs import BANK_A, route
from tests.support.operators import audited, command, processes, reload, wait_for_agreement
from tests.support.scenes import alert


def configure(stage, endpoint="first", **archive):
    connections = {
        "archive": {**stage.connection("webhook", endpoint=endpoint), **archive},
        "network": stage.connection("mastercard_trace"),
    }
    routes = [] if "institution" in archive else [route("archive")]
    return stage.set_up(connections, routes, institutions={"bank-a": BANK_A, "bank-b": BANK_A})


@pytest.fixture(scope="module")
def running(shared_stage):
    return configure(shared_stage).serve()


@pytest.fixture
def hub(running):
    running.digest = load_config(configure(running).config_path).digest
    if {each["configuration"] for each in processes(running)} != {running.digest}:
        reload(running)
    return running


def endpoint_for(hub, name):
    hub.post("/v1/alerts", alert(name))
    events = hub.vendors.receiver.events
    return eventually(lambda: [each["endpoint"] for each in events() if each["data"]["source_id"] == name])[0]


def refuse(hub):
    """Returns what the log says of the file."""
    start = len(hub.log_path.read_text())
    hub.process.send_signal(signal.SIGHUP)
    return eventually(lambda: "configuration_refused" in (news := hub.log_path.read_text()[start:]) and news)


def test_each_change_takes_effect_and_is_audited_once(hub):
    pids, earlier = [each["pid"] for each in processes(hub)], len(audited(hub, "configuration.loaded"))
    second = reload(configure(hub, "second"))
    assert endpoint_for(hub, "changed") == "second"
    reload(configure(hub))
    assert endpoint_for(hub, "changed-back") == "first"

    loaded = [(entry.target, entry.details["replaces"]) for entry in audited(hub, "configuration.loaded")[earlier:]]
    assert loaded == [(second, hub.digest)] * 2 + [(hub.digest, second)] * 2  # for each of two institutions
    assert [each["pid"] for each in processes(hub)] == pids


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"secrte": "env:X"}, "connections.archive.secrte: unknown key"),
        ({"secret": "env:NOT_SET_ANYWHERE"}, "NOT_SET_ANYWHERE is not set"),
        ({"institution": "bank-b"}, "use a new name"),
    ],
)
def test_a_bad_file_changes_nothing(hub, change, why):
    assert why in refuse(configure(hub, "never", **change))
    assert endpoint_for(hub, f"despite-{why}") == "first"
    assert {each["configuration"] for each in processes(hub)} == {hub.digest}


def test_a_restarted_part_has_the_last_good_configuration(hub):
    good = reload(configure(hub, "good"))
    hub.configure("not = [toml")
    assert "not valid TOML" in refuse(hub)
    [worker] = [each["pid"] for each in processes(hub) if each["name"] == "worker"]

    os.kill(worker, signal.SIGTERM)

    eventually(lambda: worker not in [each["pid"] for each in processes(hub)])
    wait_for_agreement(hub, good)
    assert endpoint_for(hub, "after-restart") == "good"


def test_a_short_command_with_another_file_changes_nothing(hub):
    state = ("SELECT connection, name FROM feeds ORDER BY 1, 2", "SELECT name, institution FROM connections ORDER BY 1")
    before = [hub.sql(query) for query in state], audited(hub, "configuration.loaded")
    hub.set_up({"archive": hub.connection("webhook", "bank-b")}, institutions={"bank-b": BANK_A})

    assert command(hub, "findings", "list", "--state", "open") == []

    assert ([hub.sql(query) for query in state], audited(hub, "configuration.loaded")) == before
    assert before[0][0]


def test_a_part_alone_is_reported_until_it_is_reloaded(hub):
    def differ(state):
        return hub.items("/v1/findings", kind="configurations_differ", state=state)

    other = load_config(configure(hub, "other").config_path).digest
    scheduler = hub.part("scheduler")
    eventually(lambda: [each["configuration"] for each in processes(hub) if each["is_current"]] == [other])
    hub.sql("UPDATE activations SET at = at - interval '1 minute'")
    assert eventually(lambda: differ("open"))[0]["details"] == {"configurations": sorted([other, hub.digest])}

    configure(hub)
    scheduler.send_signal(signal.SIGHUP)

    wait_for_agreement(hub, hub.digest, 4)
    eventually(lambda: differ("withdrawn"))
    scheduler.terminate()
    scheduler.wait()
    assert len(processes(hub)) == 3


def test_init_makes_missing_folders(tmp_path):
    fresh = HubProcess(tmp_path / "not" / "there", {})
    assert fresh.run("init").returncode == 0
    assert load_config(fresh.config_path).institutions
