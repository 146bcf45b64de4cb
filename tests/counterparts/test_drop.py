"""The drop against Debian's OpenSSH server and GnuPG, first alone and then in a served hub with two workers."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import asyncssh
import psutil
import pytest

from adapters.drop.folder import LocalFolder
from adapters.drop.sftp import SftpFolder
from hub.cli.embedded.servers import Embedded
from hub.sdk import Unavailable
from sandbox.driver import eventually, free_port
from tests.support.drops import DropTest, EveryFileSystem, FolderSender, open_findings, taken
from tests.support.hubs import QUICK, route
from tests.support.scenes import alert

SSHD = "/usr/sbin/sshd"
PASSPHRASE = "a test's passphrase"
ROWS = os.urandom(100_000).hex().encode()


class Sshd:
    def __init__(self, directory, wrapper):
        self.directory, self.port, self.process = directory, free_port(), None
        self.host_key, client = (asyncssh.generate_private_key("ssh-ed25519") for _ in range(2))
        client.write_private_key(directory / "client")
        client.write_public_key(directory / "authorized")
        (directory / "sshd_config").write_text(
            f"ListenAddress 127.0.0.1:{self.port}\nHostKey {directory}/host\n"
            f"AuthorizedKeysFile {directory}/authorized\n"
            "PidFile none\nUsePAM no\nStrictModes no\nPasswordAuthentication no\nKbdInteractiveAuthentication no\n"
            "Subsystem sftp internal-sftp\nForceCommand internal-sftp\n"
        )
        # It knows only a user of the test's own, whatever the machine's accounts allow.
        (directory / "passwd").write_text(
            f"hub:x:{os.getuid()}:{os.getgid()}::{directory}:/bin/sh\nsshd:x:65534:65534::/:/bin/false\n"
        )
        (directory / "group").write_text(f"hub:x:{os.getgid()}:\n")
        files = {"NSS_WRAPPER_PASSWD": f"{directory}/passwd", "NSS_WRAPPER_GROUP": f"{directory}/group"}
        self.environment = {"LD_PRELOAD": str(wrapper), **files}
        if os.getuid() == 0:  # as its service would
            Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)
        login = {"host": "127.0.0.1", "port": self.port, "username": "hub", "private_key": str(directory / "client")}
        self.settings = {**login, "host_key": self.host_key.export_public_key().decode()}

    def start(self, host_key=None):
        self.stop()
        (host_key or self.host_key).write_private_key(self.directory / "host")
        (self.directory / "host").chmod(0o600)
        command = [SSHD, "-D", "-E", self.directory / "log", "-f", self.directory / "sshd_config"]
        self.process = subprocess.Popen(command, env=self.environment)
        eventually(self._listens, "sshd to listen", 10)

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()


@pytest.fixture(scope="module")
def sshd(require, tmp_path_factory):
    wrapper = next(Path("/usr/lib").glob("*/libnss_wrapper.so"), None)
    require(Path(SSHD).exists() and wrapper, "openssh-server or libnss-wrapper")
    server = Sshd(tmp_path_factory.mktemp("sshd"), wrapper)
    try:
        server.start()
        yield server
    finally:
        server.stop()


class Gpg:
    def __init__(self, home):
        self.home = Path(home)
        (self.home / "gpg-agent.conf").write_text("s2k-count 65536\n")
        for name in ("hub", "core", "stranger"):
            self.run("--quick-generate-key", f"{name}@bank.example", "future-default", "default", "never")
            (self.home / f"{name}.pub").write_bytes(self.run("--armor", "--export", f"{name}@"))
        (self.home / "hub.key").write_bytes(self.run("--armor", "--export-secret-keys", "hub@"))
        keys = {"private_key": f"{home}/hub.key", "signers": [f"{home}/core.pub"]}
        self.settings = {**keys, "passphrase": "env:PGP_PASSPHRASE"}

    def run(self, *words, content=None):
        command = ["gpg", "--homedir", self.home, "--batch", "--disable-dirmngr", "--auto-key-locate", "local"]
        command += ["--pinentry-mode", "loopback", "--passphrase", PASSPHRASE, *words]
        return subprocess.run(command, input=content, capture_output=True, check=True).stdout

    def seal(self, content, *more, signer="core", to="hub"):
        signing = ["--sign", "--local-user", f"{signer}@"] if signer else []
        return self.run(*signing, *(["--encrypt", "--recipient", f"{to}@"] if to else []), *more, content=content)


@pytest.fixture(scope="module")
def gpg(require):
    require(shutil.which("gpg"), "gnupg")
    with tempfile.TemporaryDirectory() as home:  # a short path, for the agent's socket
        try:
            yield Gpg(home)
        finally:
            subprocess.run(["gpgconf", "--homedir", home, "--kill", "gpg-agent"], check=True)


class TestSftp(EveryFileSystem):
    @pytest.fixture
    def sender(self, sshd, tmp_path):
        return FolderSender(tmp_path / "in", SftpFolder, sftp=sshd.settings)

    def test_a_fingerprint_will_do_and_one_of_several_keys(self, sshd, sender, connect):
        other = asyncssh.generate_private_key("ecdsa-sha2-nistp256").export_public_key().decode()
        sender.put("a.csv", b"x")
        self.poll(harness := connect(sftp={**sshd.settings, "host_key": [other, sshd.host_key.get_fingerprint()]}))
        assert taken(harness) == [("a.csv", b"x")]

    @pytest.mark.parametrize("kind", ["ssh-ed25519", "ecdsa-sha2-nistp256"])
    def test_the_machines_known_hosts_and_keys_count_for_nothing(self, sshd, connect, tmp_path, monkeypatch, kind):
        (ssh := tmp_path / ".ssh").mkdir()
        (ssh / "known_hosts").write_text(f"[127.0.0.1]:{sshd.port} {sshd.settings['host_key']}")
        (ssh / "config").write_text("Port nonsense\n")
        shutil.copy(sshd.settings["private_key"], ssh / "id_ed25519")
        monkeypatch.setenv("HOME", str(tmp_path))
        monkeypatch.setenv("PASSWORD", "wrong")
        other = asyncssh.generate_private_key(kind)
        for host_key in (other.export_public_key().decode(), other.get_fingerprint()):
            with pytest.raises(Unavailable, match="host key .* has changed"):
                self.poll(connect(sftp={**sshd.settings, "host_key": host_key}))
        with pytest.raises(Unavailable, match="refuses the login"):
            self.poll(connect(sftp={**sshd.settings, "private_key": None, "password": "env:PASSWORD"}))


def agents_in(folder):
    lines = (each.info["cmdline"] or [""] for each in psutil.process_iter(["cmdline"]))
    return [line for line in lines if "gpg-agent" in line[0] and folder in " ".join(line)]


def test_a_killed_worker_leaves_no_keys_and_no_agent(gpg):
    program = (
        "import asyncio; from adapters.drop.pgp import Keyring, Pgp; "
        f"asyncio.run((keyring := Keyring(Pgp(**{gpg.settings}))).check()); print(flush=True); input()"
    )
    with tempfile.TemporaryDirectory() as scratch:
        environment, pipe = {**os.environ, "TMPDIR": scratch, "PGP_PASSPHRASE": PASSPHRASE}, subprocess.PIPE
        with subprocess.Popen([sys.executable, "-c", program], env=environment, stdin=pipe, stdout=pipe) as worker:
            worker.stdout.readline()
            assert agents_in(scratch)
            worker.kill()
        eventually(lambda: not agents_in(scratch) and not list(Path(scratch).iterdir()), "the clean-up")


class TestPgp(DropTest):
    @pytest.fixture
    def sender(self, gpg, tmp_path, monkeypatch):
        monkeypatch.setenv("PGP_PASSPHRASE", PASSPHRASE)
        return FolderSender(tmp_path / "in", LocalFolder, pgp=gpg.settings)

    def test_only_whole_files_of_the_right_signer_give_anything(self, gpg, sender, connect, monkeypatch):
        good = gpg.seal(ROWS)
        bad = {
            "cut": (good[:-30], "damaged"),
            "flipped": (good[:50_000] + bytes([good[50_000] ^ 1]) + good[50_001:], ""),
            "twice": (good + good, "damaged"),
            "stranger": (gpg.seal(ROWS, signer="stranger"), "not in pgp.signers"),
            "own": (gpg.seal(ROWS, signer="hub"), "not in pgp.signers"),
            "unsigned": (gpg.seal(ROWS, signer=None), "not signed"),
            "unencrypted": (gpg.seal(ROWS, to=None), "not encrypted"),
            "plain": (ROWS, "not encrypted"),
            "empty": (b"", "it is empty"),
            "elsewhere": (gpg.seal(ROWS, to="stranger"), "another key"),
            "huge": (gpg.seal(b"0" * 3_000_000), "more than max_bytes"),
        }
        for name, (content, _) in bad.items():
            sender.put(name, content)
        sender.put("good.pgp", good)
        sender.put("good.asc", gpg.seal(ROWS, "--armor"))
        with tempfile.TemporaryDirectory() as scratch:
            monkeypatch.setattr(tempfile, "tempdir", scratch)
            self.poll(harness := connect(after="delete", max_bytes=1_000_000))
            assert not list(Path(scratch).iterdir())
            eventually(lambda: not agents_in(scratch))
        assert sorted(taken(harness)) == [("good.asc", ROWS), ("good.pgp", ROWS)]
        said = {finding.details["file"]: finding.summary for finding in open_findings(harness)}
        assert said.keys() == sender.files().keys() == bad.keys()
        assert not [said[name] for name, (_, why) in bad.items() if why not in said[name]]

    def test_a_file_is_tried_again_when_the_keys_change(self, gpg, sender, connect, tmp_path):
        signers = shutil.copy(gpg.home / "stranger.pub", tmp_path / "signers.asc")
        sender.put("a.pgp", gpg.seal(b"x"))
        self.poll(harness := connect(pgp={**gpg.settings, "signers": str(signers)}))
        assert (len(harness.files), len(open_findings(harness))) == (0, 1)
        shutil.copy(gpg.home / "core.pub", signers)
        self.poll(harness, 1)
        assert (taken(harness), open_findings(harness)) == ([("a.pgp", b"x")], [])

    def test_each_demand_can_stand_alone(self, gpg, sender, connect):
        sender.put("signed", gpg.run("--clearsign", "--local-user", "core@", content=b"x\n"))
        sender.put("altered", sender.files()["signed"].replace(b"\nx\n", b"\ny\n"))
        sender.put("encrypted", gpg.seal(b"z", signer="stranger"))
        sender.put("plain", b"p")
        self.poll(signed := connect(pgp={"signers": gpg.settings["signers"]}))
        assert taken(signed) == [("signed", b"x\n")]
        self.poll(
            lenient := connect(
                pattern=["enc*", "plain"], pgp={**gpg.settings, "signers": [], "allow_unencrypted": True}
            )
        )
        assert taken(lenient) == [("encrypted", b"z"), ("plain", b"p")]

    def test_a_wrong_passphrase_is_named(self, gpg, sender, connect, monkeypatch):
        harness = connect()
        harness.work(harness.offers.probes["pgp"].run).run()
        monkeypatch.setenv("PGP_PASSPHRASE", "wrong")
        sender.put("a.pgp", gpg.seal(b"x"))
        self.poll(harness := connect())
        assert ["pgp.passphrase" in finding.summary for finding in open_findings(harness)] == [True]
        with pytest.raises(Unavailable, match="pgp.passphrase"):
            harness.work(harness.offers.probes["pgp"].run).run()


def lines(*names):
    return "".join(json.dumps(alert(name)) + "\n" for name in names).encode()


@pytest.fixture(scope="module")
def hub(shared_stage, sshd, gpg):
    stage, embedded = shared_stage, Embedded(shared_stage.directory / "broker")
    for name in ("remote", "slow", "local", "out"):
        (stage.directory / name).mkdir()
    (stage.directory / "people.toml").write_text('type = "actor"\n')
    drop = {"adapter": "drop", "institution": "bank-a", "stable_seconds": 1, **QUICK}
    remote = {**drop, "sftp": sshd.settings, "type": "alert", "after": "move"}
    connections = {
        "remote": {
            **remote,
            "folder": str(stage.directory / "remote"),
            "pgp": {**gpg.settings, "signers": [], "allow_unencrypted": True},
        },
        # The rate limit stretches the moment between the commit and the move.
        "slow": {**drop, "folder": "slow", "type": "alert", "after": "move", "stable_seconds": 0, "rate_limit": 3},
        "local": {**drop, "folder": "local", "mapping": "people.toml"},
        "out": {
            **drop,
            "sftp": sshd.settings,
            "folder": str(stage.directory / "out"),
            "wait_seconds": 0.1,
            "pick_up": False,
        },
    }
    with embedded.valkey():
        stage.environment |= {"AMLHUB_REDIS_URL": embedded.redis_url, "PGP_PASSPHRASE": PASSPHRASE}
        stage.set_up(connections, [route("out")], hub={"lease_seconds": 2})
        stage.part("scheduler")
        stage.workers = [stage.part("worker") for _ in range(2)]
        stage.wait_until_ready(stage.part("api", "--port", str(stage.port)), stage.url)
        stage.api = stage.caller("admin")
        yield stage


def imports(hub, start):
    return hub.sql("SELECT name, state, stored FROM imports WHERE starts_with(name, %s) ORDER BY name", [start])


def imported(hub, start, count=1):
    eventually(lambda: sum(row.state in ("done", "failed") for row in imports(hub, start)) >= count, "the imports")
    return imports(hub, start)


def test_two_workers_take_each_file_once_and_write_each_event_once(hub, gpg):
    for number in range(6):
        (hub.directory / "remote" / f"each-{number}.pgp").write_bytes(gpg.seal(lines(f"each-{number}")))
    (hub.directory / "remote" / "cut.pgp").write_bytes(gpg.seal(lines(*map(str, range(3000))), "-z", "0")[:-30])
    assert imported(hub, "each", 6) == [(f"each-{number}.pgp", "done", 1) for number in range(6)]
    [finding] = eventually(lambda: hub.items("/v1/findings", kind="file_refused"))
    assert "cut.pgp" in finding["summary"]
    assert not imports(hub, "cut")
    hub.deliveries(6, connection="out", state="delivered")
    hub.settle()
    events = [json.loads(line) for file in sorted((hub.directory / "out").iterdir()) for line in file.open()]
    assert [event["data"]["source_id"] for event in events] == [f"each-{number}" for number in range(6)]


def test_a_file_that_is_still_being_written_is_taken_whole(hub):
    polls, written = set(), 0
    with (hub.directory / "remote" / "growing.jsonl").open("wb", buffering=0) as file:

        def write_through_some_polls():
            nonlocal written
            file.write(lines(f"growing-{(written := written + 1)}"))
            polls.update(hub.sql("SELECT succeeded_at FROM feeds WHERE connection = 'remote'"))
            return len(polls) > 5

        eventually(write_through_some_polls)
        assert not imports(hub, "growing")
    assert imported(hub, "growing") == [("growing.jsonl", "done", written)]


def test_a_large_file_is_read_with_a_mapping_beside_the_configuration_and_a_useless_one_is_a_finding(hub):
    rows = "".join(f"{number},person,Ada Example{' ' * 1000}\n" for number in range(300))
    (hub.directory / "local" / "people.csv").write_text("source_id,kind,name\n" + rows)
    (hub.directory / "local" / "people.xml").write_text("<unheard-of/>")
    assert imported(hub, "people", 2) == [("people.csv", "done", 300), ("people.xml", "failed", 0)]
    assert [it["details"]["file"] for it in hub.items("/v1/findings", kind="import_failed")] == ["people.xml"]
    (hub.directory / "local" / "people.csv").write_text("source_id,kind,name\nnone,no such kind,Ada Example\n")
    assert ("people.csv", "done", 0) in imported(hub, "people", 3)
    assert {it["details"]["file"] for it in hub.items("/v1/findings", kind="import_failed")} == {
        "people.xml",
        "people.csv",
    }


def test_a_changed_host_key_stops_the_drop_until_it_is_put_right(hub, sshd):
    def error():
        return hub.sql("SELECT error FROM feeds WHERE connection = 'remote'")[0].error or ""

    sshd.start(other := asyncssh.generate_private_key("ssh-ed25519"))
    try:
        eventually(lambda: other.get_fingerprint() in error(), "the feed's error")
        (hub.directory / "remote" / "later.jsonl").write_bytes(lines("later"))
        assert "host key" in error()
    finally:
        sshd.start()
    assert imported(hub, "later") == [("later.jsonl", "done", 1)]


def test_workers_killed_between_the_commit_and_the_move_double_nothing(hub):
    folder = hub.directory / "slow"
    (folder / "killed.jsonl").write_bytes(lines("killed"))
    eventually(lambda: imports(hub, "killed"), "the commit")
    for worker in hub.workers:
        worker.kill()
        worker.wait()
    assert not (folder / "done" / "killed.jsonl").exists()
    hub.workers = [hub.part("worker")]
    eventually((folder / "done" / "killed.jsonl").exists, "the move")
    assert imported(hub, "killed") == [("killed.jsonl", "done", 1)]
    assert [each.name for each in folder.iterdir()] == ["done"]
