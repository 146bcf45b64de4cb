import os
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from adapters.drop.folder import LocalFolder
from hub.sdk import Unavailable
from hub.sdk.testing import check_contract
from tests.support.drops import DropTest, EveryFileSystem, FolderSender, open_findings, taken


@pytest.fixture
def sender(tmp_path):
    return FolderSender(tmp_path / "in", LocalFolder)


class TestFolder(EveryFileSystem):
    def test_contract(self, connect):
        check_contract(connect())

    def test_yesterdays_marker_does_not_vouch_for_todays_file(self, sender, connect):
        harness = connect(marker=".ok")
        sender.put("a.csv", b"monday")
        sender.put("a.ok", b"")
        self.poll(harness, 1)
        sender.put("a.csv", b"tues")
        self.poll(harness)
        sender.put("a.csv", b"tuesday")
        sender.touch("a.ok")
        self.poll(harness, 1)
        assert taken(harness) == [("a.csv", b"monday"), ("a.csv", b"tuesday")]

    def test_a_missing_marker_is_a_finding_until_it_comes_in_any_case_of_letters(self, sender, connect):
        harness = connect(marker=".done")
        sender.put("A.CSV", b"x")
        self.poll(harness, seconds=3600)
        assert [finding.kind for finding in open_findings(harness)] == ["marker_missing"]
        sender.put("A.CSV.DONE", b"")
        self.poll(harness)
        assert (taken(harness), open_findings(harness)) == ([("A.CSV", b"x")], [])

    def test_a_marker_stays_for_another_connections_file(self, sender, connect):
        for name in ("a.csv", "a.xml", "a.done"):
            sender.put(name, b"x")
        for pattern, left in {"*.csv": ["a.done", "a.xml"], "*.xml": []}.items():
            self.poll(connect(pattern=pattern, marker=".done", after="delete"))
            assert sorted(sender.files()) == left

    def test_a_marker_that_had_to_stay_does_not_vouch_for_the_next_file(self, sender, connect):
        for name in ("a.csv", "a.md5", "a.done"):
            sender.put(name, b"monday")
        self.poll(harness := connect(pattern="*.csv", marker=".done", after="delete"))
        sender.put("a.csv", b"tues")
        self.poll(harness)
        assert taken(harness) == [("a.csv", b"monday")]

    def test_an_empty_file_is_refused_and_one_taken_after_a_later_one_is_a_finding(self, sender, connect):
        harness = connect()
        sender.put("1.csv", b"")
        self.poll(harness)
        sender.put("2.csv", b"tuesday")
        self.poll(harness)
        assert [finding.summary[-12:] for finding in open_findings(harness)] == ["it is empty."]
        sender.put("1.csv", b"monday")
        self.poll(harness)
        [finding] = open_findings(harness)
        assert (finding.kind, "after 2.csv" in finding.summary) == ("file_out_of_order", True)

    def test_a_file_that_somebody_else_removes_is_no_longer_a_finding(self, sender, connect):
        sender.put("done", b"in the way of the folder")
        sender.put("a.csv", b"x")
        self.poll(harness := connect(pattern="*.csv", after="move"))
        assert [finding.kind for finding in open_findings(harness)] == ["file_not_removed"]
        sender.remove("a.csv")
        self.poll(harness)
        assert open_findings(harness) == []

    def test_marks_outlast_a_lost_mount_but_not_for_ever(self, sender, connect, tmp_path):
        sender.put("a.csv", b"x")
        self.poll(harness := connect())
        sender.folder.rename(tmp_path / "away")
        with pytest.raises(Unavailable, match="cannot be used: No such file"):
            self.poll(harness)
        sender.folder.mkdir()
        self.poll(harness)
        (tmp_path / "away").rename(sender.folder)
        self.poll(harness)
        assert len(harness.files) == 1
        sender.remove("a.csv")
        self.poll(harness, seconds=8 * 86_400)
        assert not harness.memory

    def test_events_are_written_anew_if_their_temporary_file_is_cleaned_away(self, sender, connect, monkeypatch):
        (_, work), real = self.batch(connect()), LocalFolder.publish

        async def cleaned_first(place, folder, name, token):
            monkeypatch.setattr(LocalFolder, "publish", real)
            sender.remove(token)
            return await real(place, folder, name, token)

        monkeypatch.setattr(LocalFolder, "publish", cleaned_first)
        with pytest.raises(Unavailable, match="removes the hub's temporary files"):
            work.run()
        work.run()
        assert [name[:7] for name in sender.files()] == ["events-"]


class TestExpectedFiles(DropTest):
    """2 March 2026 is a Monday."""

    def missing_at(self, harness, moment, comes=None):
        self.clock.now = (
            datetime.fromisoformat(f"2026-03-{moment}").replace(tzinfo=ZoneInfo("Europe/Amsterdam")).timestamp()
        )
        if comes:
            comes.put("a.csv", moment.encode())
            os.utime(comes.folder / "a.csv", (self.clock.now, self.clock.now))
        self.poll(harness)
        return [finding.details["day"][-2:] for finding in open_findings(harness)]

    def test_a_late_file_withdraws_the_finding_of_its_own_day_only(self, sender, connect):
        harness = connect(expected_by="06:00", after="delete")
        assert self.missing_at(harness, "02 05:50") == []
        assert self.missing_at(harness, "02 06:00") == ["02"]
        assert self.missing_at(harness, "03 06:10") == ["02", "03"]
        assert self.missing_at(harness, "03 23:00", sender) == ["02"]
        assert self.missing_at(harness, "04 05:59:59", sender) == ["02"]
        assert sum(not item.resolved for item in harness.items) == 2

    def test_weekends_and_holidays_are_skipped_and_days_of_an_outage_are_not(self, sender, connect):
        days = {"expected_by": "06:00", "expected_days": ["mon", "tue", "wed", "thu", "Friday"]}
        harness = connect(holidays=["2026-03-09"], patterns=[{"pattern": "a*", **days}, "b*"])
        assert self.missing_at(harness, "06 07:00") == ["06"]
        assert self.missing_at(harness, "07 07:00", sender) == []
        assert self.missing_at(harness, "11 07:00") == ["10", "11"]

    def test_a_file_of_the_evening_before_can_count(self, sender, connect):
        harness = connect(expected_by="06:00", expected_from="22:00")
        assert self.missing_at(harness, "02 23:00", sender) == ["02"]
        assert self.missing_at(harness, "03 07:00") == ["02"]

    def test_a_folder_that_is_away_brings_no_file(self, sender, connect):
        harness = connect(expected_by="06:00")
        sender.folder.rmdir()
        with pytest.raises(Unavailable):
            self.missing_at(harness, "02 07:00")
        assert [finding.kind for finding in open_findings(harness)] == ["file_missing"]
