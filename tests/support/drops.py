"""What must hold for a drop in every kind of place. A subclass of `EveryPlace` gives the fixture `sender`."""

import json
import os
import time
from contextlib import ExitStack

import pytest

from adapters.drop import Drop
from hub.domain import Alert
from hub.sdk import Finding, OutcomeUnknown
from hub.sdk.testing import Harness


class Killed(BaseException):
    pass


class FolderSender:
    """The other party, at a folder that the hub reaches directly or through an SFTP server."""

    def __init__(self, folder, place, **settings):
        self.folder, self.place, self.settings = folder, place, {"folder": str(folder), **settings}
        folder.mkdir(exist_ok=True)

    def put(self, name, content):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_bytes(content)

    def touch(self, name):
        os.utime(self.folder / name, (later := (self.folder / name).stat().st_mtime + 5, later))

    def remove(self, name):
        (self.folder / name).unlink()

    def files(self):
        return {str(it.relative_to(self.folder)): it.read_bytes() for it in self.folder.rglob("*") if it.is_file()}


def taken(harness):
    return [(name, content) for name, content, _ in harness.files]


def open_findings(harness):
    latest = {(item.kind, item.key): item for item in harness.items if isinstance(item, Finding)}
    return [finding for finding in latest.values() if not finding.resolved]


def break_once(monkeypatch, owner, method, *, error=Killed, after=False):
    real = getattr(owner, method)

    async def broken(*arguments):
        monkeypatch.setattr(owner, method, real)
        if after:
            await real(*arguments)
        raise error

    monkeypatch.setattr(owner, method, broken)


class Clock:
    def __init__(self):
        self.now = time.time()

    def time(self):
        return self.now


class DropTest:
    @pytest.fixture(autouse=True)
    def _clock(self, monkeypatch):
        self.clock = Clock()
        monkeypatch.setattr("adapters.drop.pickup.time", self.clock)

    @pytest.fixture
    def connect(self, sender):
        with ExitStack() as stack:
            yield lambda **settings: stack.enter_context(Harness(Drop, {**sender.settings, **settings}))

    def poll(self, harness, times=2, seconds=60):
        for _ in range(times):
            harness.poll("files")
            self.clock.now += seconds


class EveryPlace(DropTest):
    def test_a_file_is_taken_once_it_stands_still_and_again_only_with_new_content(self, sender, connect):
        harness = connect()
        for content in (b"a", b"ab", b"abc"):
            sender.put("pay ments+é.csv", content)
            self.poll(harness, 1)
        assert not harness.files
        self.poll(harness)
        sender.touch("pay ments+é.csv")
        self.poll(harness)
        sender.put("pay ments+é.csv", b"tomorrow")
        self.poll(harness)
        assert taken(harness) == [("pay ments+é.csv", b"abc"), ("pay ments+é.csv", b"tomorrow")]

    def test_only_data_is_taken_in_the_order_of_the_patterns(self, sender, connect):
        for name in ("a.csv", "customers.CSV", ".b.csv", "c.csv.part", "~$d.xlsx", "a.done", "done/e.csv"):
            sender.put(name, b"x")
        harness = connect(source="cards", type="transaction", patterns=[{"pattern": "cust*.csv", "type": "actor"}, "*"])
        self.poll(harness)
        assert [(name, it.type, it.source) for name, _, it in harness.files] == [
            ("customers.CSV", "actor", "cards"),
            ("a.csv", "transaction", "cards"),
        ]

    def test_a_file_waits_for_its_marker_which_goes_with_it(self, sender, connect):
        harness = connect(marker=".done", after="delete")
        sender.put("a.csv", b"x")
        self.poll(harness)
        assert not harness.files
        sender.put("a.csv.done", b"")
        self.poll(harness, seconds=1)
        assert (taken(harness), sender.files(), harness.memory) == ([("a.csv", b"x")], {}, {})

    def test_a_move_overwrites_nothing(self, sender, connect):
        harness = connect(move_to="archive")
        for content in (b"monday", b"tuesday"):
            sender.put("a.csv", content)
            self.poll(harness)
        files = sender.files()
        assert files.pop("archive/a.csv") == b"monday"
        assert [(name[:10], content) for name, content in files.items()] == [("archive/a-", b"tuesday")]

    def test_a_kill_before_the_move_doubles_nothing(self, sender, connect, monkeypatch):
        harness = connect(after="move")
        sender.put("a.csv", b"x")
        break_once(monkeypatch, sender.place, "put_away")
        with pytest.raises(Killed):
            self.poll(harness)
        self.poll(harness, 1)
        assert (taken(harness), sender.files()) == ([("a.csv", b"x")], {"done/a.csv": b"x"})

    @pytest.mark.parametrize("after", ["move", "delete"])
    def test_a_file_that_is_replaced_before_the_move_stays_and_is_taken(self, sender, connect, monkeypatch, after):
        harness, real = connect(after=after), sender.place.put_away

        async def replaced_first(*arguments):
            monkeypatch.setattr(sender.place, "put_away", real)
            sender.put("a.csv", b"new")  # of the same size, and within the same second
            await real(*arguments)

        monkeypatch.setattr(sender.place, "put_away", replaced_first)
        sender.put("a.csv", b"old")
        self.poll(harness)
        assert sender.files() == {"a.csv": b"new"}
        self.poll(harness)
        assert taken(harness) == [("a.csv", b"old"), ("a.csv", b"new")]

    def test_a_file_that_changes_during_its_download_is_not_taken(self, sender, connect, monkeypatch):
        harness, real = connect(), sender.place.read
        monkeypatch.setattr("adapters.drop.s3._RANGE_BYTES", 1 << 20)

        async def growing(*arguments):
            monkeypatch.setattr(sender.place, "read", real)
            async for chunk in real(*arguments):
                yield chunk
                sender.put("a.csv", b"y" * 1_500_001)

        monkeypatch.setattr(sender.place, "read", growing)
        sender.put("a.csv", b"x" * 1_500_000)
        self.poll(harness)
        assert not harness.files
        self.poll(harness)
        assert [(len(content), set(content)) for _, content in taken(harness)] == [(1_500_001, set(b"y"))]

    def test_a_bad_file_is_named_stays_and_stops_no_other(self, sender, connect):
        harness = connect(max_bytes=40, after="delete")
        bad = {"a.csv": b"x" * 41, "b.csv": b"-----BEGIN PGP MESSAGE-----"}
        for name, content in {**bad, "c.csv": b"x"}.items():
            sender.put(name, content)
        self.poll(harness)
        assert (taken(harness), sender.files()) == ([("c.csv", b"x")], bad)
        assert [finding.details["file"] for finding in open_findings(harness)] == ["a.csv", "b.csv"]
        sender.put("a.csv", b"y")
        self.poll(harness)
        left = [(finding.kind, finding.details["file"]) for finding in open_findings(harness)]
        assert left == [("file_refused", "b.csv"), ("file_out_of_order", "a.csv")]

    def batch(self, harness):
        events = [harness.event(harness.store(Alert(source_id=name))) for name in ("one", "two")]
        return events, harness.work(harness.service("events").send, events)

    def test_events_are_written_and_never_taken_back(self, sender, connect):
        events, work = self.batch(harness := connect())
        work.run()
        [content] = sender.files().values()
        lines = [json.loads(line) for line in content.splitlines()]
        assert [(it["id"], it["type"], it["data"]["source_id"]) for it in lines] == [
            (events[0].id, "alert.created", "one"),
            (events[1].id, "alert.created", "two"),
        ]
        self.poll(harness)
        assert not harness.files

    @pytest.mark.parametrize("method", ["stage", "publish"])
    @pytest.mark.parametrize("after", [False, True])
    def test_a_reader_gets_one_file_wherever_the_writing_broke_off(self, sender, connect, monkeypatch, method, after):
        _, work = self.batch(connect(out_folder="out"))
        break_once(monkeypatch, sender.place, method, error=OutcomeUnknown("lost"), after=after)
        with pytest.raises(OutcomeUnknown):
            work.run()
        read = [name for name in sender.files() if name.startswith("out/events-")]
        for name in read:
            sender.remove(name)
        work.run()
        assert [name[:11] for name in [*read, *sender.files()]] == ["out/events-"]

    def test_the_probe_changes_nothing(self, sender, connect):
        sender.put("a.csv", b"x")
        harness = connect(after="move")
        harness.work(harness.offers.probes["folder"].run).run()
        assert (sender.files(), harness.memory) == ({"a.csv": b"x"}, {})


class EveryFileSystem(EveryPlace):
    def test_links_lead_nowhere(self, sender, connect, tmp_path):
        (outside := tmp_path / "outside").mkdir()
        (outside / "other.csv").write_text("other")
        (sender.folder / "link.csv").symlink_to(outside / "other.csv")
        (sender.folder / "done").symlink_to(outside)
        sender.put("a.csv", b"x")
        self.poll(harness := connect(after="move", pattern="*.csv"), 3)
        assert (taken(harness), list(outside.iterdir())) == ([("a.csv", b"x")], [outside / "other.csv"])
        assert {it.details["file"]: it.kind for it in open_findings(harness)} == {
            "link.csv": "file_refused",
            "a.csv": "file_not_removed",
        }

    def test_a_kill_in_the_middle_of_a_move_is_mended(self, sender, connect, monkeypatch):
        harness = connect(after="move")
        sender.put("a.csv", b"x")
        break_once(monkeypatch, sender.place, "_finish")
        with pytest.raises(Killed):
            self.poll(harness)
        sender.put("a.csv", b"next")
        self.poll(harness, 1)
        assert (taken(harness), sender.files()) == ([("a.csv", b"x")], {"done/a.csv": b"x", "a.csv": b"next"})

    def test_a_move_that_is_refused_is_made_later(self, sender, connect, monkeypatch):
        harness = connect(after="move", marker=".done")
        sender.put("a.csv", b"x")
        sender.put("a.done", b"")
        break_once(monkeypatch, sender.place, "_move", error=PermissionError(13, "Permission denied"))
        self.poll(harness, 2 if sender.place.stamp_seconds else 1)
        assert (sender.files(), len(open_findings(harness))) == ({"a.csv": b"x"}, 1)
        self.poll(harness, 1)
        assert (len(harness.files), sender.files(), open_findings(harness)) == (1, {"done/a.csv": b"x"}, [])

    def test_a_name_in_another_encoding_is_taken(self, sender, connect):
        sender.put(os.fsdecode(b"caf\xe9.csv"), b"x")
        self.poll(harness := connect(after="delete"))
        assert (taken(harness), sender.files()) == ([("caf?.csv", b"x")], {})
