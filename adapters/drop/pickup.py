"""One poll of a drop.

A file and the mark that says it was taken are committed together. Moving or deleting it comes afterwards, and any later
poll that finds a taken file still there does that instead.
"""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator, Iterable
from contextlib import AbstractAsyncContextManager, aclosing
from hashlib import sha256
from tempfile import TemporaryFile
from typing import BinaryIO, TypeVar

from adapters.drop import expected
from adapters.drop.expected import Expectation
from adapters.drop.marks import Mark, Marks
from adapters.drop.names import is_data, key_of, marker_names, printable
from adapters.drop.pgp import Keyring
from adapters.drop.place import BadFile, Changed, Entry, Place, reason
from adapters.drop.settings import DropSettings, Rule
from hub.sdk import AdapterError, Context, Finding, Site, Unavailable

T = TypeVar("T")

_LISTED_AT = f"{expected.PREFIX}listed at"
_RETRY_SECONDS = 3600
"""A bad file is also tried again now and then, since the fault may have been this machine's, such as a full disk."""
_MARKER_SECONDS = 3600
"""How long a file may stand still without its marker before that is a finding."""
_GRACE_SECONDS = 5
_FILES_AT_A_TIME = 200


class Pickup:
    def __init__(self, settings: DropSettings, site: Site, context: Context) -> None:
        self._settings, self._site, self._context = settings, site, context
        self._rules, self._keyring = settings.rules, Keyring(settings.pgp)
        self._expectations: dict[str, Expectation] = {}
        self._arriving: set[str] = set()
        """The patterns with a file that has only just come."""
        self._listing: dict[str, Entry] = {}
        self._by_small_name: dict[str, Entry] = {}
        self._marker_users: Counter[str] = Counter()

    async def run(self, opening: AbstractAsyncContextManager[Place]) -> None:
        remembered = await self._context.recall_all(expected.PREFIX)
        for rule in reversed(self._rules):
            if rule.expected_by is not None:
                self._expectations[rule.pattern] = Expectation(rule, self._site.timezone, remembered)
        try:
            async with opening as place, self._keyring:
                await self._take_all(place, remembered.get(_LISTED_AT))
        except AdapterError:  # a server that is away brings no file either
            self._report_missing(remembered)
            raise
        self._report_missing(remembered)

    def _report_missing(self, remembered: dict[str, object]) -> None:
        for pattern, expectation in self._expectations.items():
            for finding in expectation.judge(time.time(), is_arriving=pattern in self._arriving):
                self._context.report(finding)
            self._context.remember(expectation.key, expectation.days.model_dump(mode="json"))
        for key in remembered.keys() - {_LISTED_AT, *(each.key for each in self._expectations.values())}:
            self._context.remember(key, None)

    async def _take_all(self, place: Place, listed_at: float | None) -> None:
        self._listing = await place.list()
        if await place.recover(self._listing, self._settings.archive, removes=self._settings.removes):
            self._listing = await place.list()
        now, marks = time.time(), await Marks.load(self._context)
        files = await self._survey(place, marks, float(listed_at or 0), now)
        if self._expectations:
            self._context.remember(_LISTED_AT, now)
        conditions, waiting = f"{self._settings.max_bytes} {await self._keyring.version()}", 0
        refused: list[tuple[Rule, Entry]] = []
        async for rule, entry in _sharing_the_loop(files):
            mark = marks[entry.name]
            is_refused = mark.refused_with == conditions and now < mark.retry_at
            if not (mark.is_taken or is_refused) and self._is_finished(place, rule, entry, mark, now):
                mark = await self._take(place, marks, rule, entry, conditions)
                for earlier in (each for its, each in refused if its is rule and mark.is_taken):
                    marks[earlier.name] = marks[earlier.name].changed(overtaken_by=printable(entry.name))
            self._watch_marker(marks, entry, now)
            if not mark.is_taken:
                waiting += 1
                if mark.has_finding:
                    refused.append((rule, entry))
            elif self._settings.removes:
                await self._put_away(place, marks, entry)
        self._context.note_backlog(waiting)

    async def _survey(self, place: Place, marks: Marks, listed_at: float, now: float) -> list[tuple[Rule, Entry]]:
        """Bring the marks up to date, and return the files that a pattern matches, in the order of their import."""
        found, marker = [], self._settings.marker
        async for name, entry in _sharing_the_loop(self._listing.items()):
            order = next((order for order, rule in enumerate(self._rules) if rule.matches(name)), None)
            self._by_small_name[name.lower()] = entry
            if not is_data(name, marker, self._site.connection):
                continue
            self._marker_users.update(set(marker_names(name, marker)))  # also for another connection's files
            if order is not None:
                mark = marks.get(name)
                is_stuck = mark and mark.is_taken and mark.has_finding and self._settings.removes
                if mark and is_stuck and place.is_only_renamed(entry, mark.stamp):
                    mark = mark.changed(stamp=entry.stamp)  # or it would wait for a marker that is gone
                marks[name] = _as_listed(mark, entry, listed_at, now)
                found.append((order, entry.modified, name))
        for key, mark in marks.note_absent(self._listing, now):
            ended = {"file_not_removed": mark.is_taken and mark.has_finding, "marker_missing": mark.lacks_marker}
            for kind in filter(ended.get, ended):
                self._context.report(Finding(kind=kind, key=key, summary="The file has gone.", resolved=True))
        return [(self._rules[order], self._listing[name]) for order, _, name in sorted(found)]

    def _marker_of(self, entry: Entry) -> Entry | None:
        names = marker_names(entry.name, self._settings.marker)
        return max(filter(None, map(self._by_small_name.get, names)), key=lambda it: it.modified, default=None)

    def _watch_marker(self, marks: Marks, entry: Entry, now: float) -> None:
        mark, marker = marks[entry.name], self._marker_of(entry)
        waits = self._settings.demands_marker and not mark.is_taken and (marker is None or marker.stamp == mark.marker)
        if (lacks := waits and now >= mark.stable_since + _MARKER_SECONDS) != mark.lacks_marker:
            marks[entry.name] = mark.changed(lacks_marker=lacks)
            self._report("marker_missing", entry, "has waited an hour for its marker", resolved=not lacks)

    def _is_finished(self, place: Place, rule: Rule, entry: Entry, mark: Mark, now: float) -> bool:
        """Only the hub's own watching counts: a file's time may be the sender's, or that of a clock which is wrong."""
        marker, seconds = self._marker_of(entry), self._settings.stable_seconds
        if marker is None or marker.stamp == mark.marker:  # yesterday's marker says nothing of today's file
            if self._settings.demands_marker:
                return False
        elif marker.modified >= entry.modified:
            seconds = 0
        seconds = max(seconds, place.stamp_seconds)
        if (left := mark.stable_since + seconds - now) <= 0:
            return True
        self._context.poll_again(left)
        if now < mark.noticed_at + seconds + _GRACE_SECONDS:
            self._arriving.add(rule.pattern)
        return False

    async def _take(self, place: Place, marks: Marks, rule: Rule, entry: Entry, conditions: str) -> Mark:
        mark = marks[entry.name]
        try:
            with await asyncio.to_thread(TemporaryFile) as file:
                digest, marker = await self._download(place, entry, file), self._marker_of(entry)
                taken = mark.changed(is_taken=True, digest=digest, marker=marker and marker.stamp, refused_with=None)
                taken = taken.changed(overtaken_by=None)
                if digest != mark.digest:
                    with await self._keyring.open(entry.name, file, self._settings.max_bytes) as plain:
                        await self._commit(rule, entry, plain, marks.to_commit(entry.name, taken), mark.arrived_at)
                    if mark.overtaken_by:
                        what = f"was imported after {mark.overtaken_by}, which came later, and may have overwritten it"
                        self._report("file_out_of_order", entry, what)
            mark = taken
        except Changed:
            return mark
        except BadFile as error:
            mark = mark.changed(refused_with=conditions, retry_at=time.time() + _RETRY_SECONDS, has_finding=True)
            self._report("file_refused", entry, f"was not imported, because {error}")
        except OSError as error:  # permissions can be mended without a trace, so each poll tries
            mark = mark.changed(has_finding=True)
            self._report("file_refused", entry, f"was not imported, because it cannot be read: {reason(error)}")
        if mark.is_taken and mark.has_finding:
            self._report("file_refused", entry, "was imported", resolved=True)
        marks[entry.name] = mark
        return mark

    async def _download(self, place: Place, entry: Entry, file: BinaryIO) -> str:
        if entry.is_link:
            raise BadFile("it is a symbolic link")
        if not entry.size:
            raise BadFile("it is empty")
        if entry.size > self._settings.max_bytes:
            raise BadFile(f"it is larger than max_bytes, {self._settings.max_bytes}")
        digest = sha256()

        def keep(chunk: bytes) -> None:
            digest.update(chunk)
            try:
                file.write(chunk)
            except OSError as error:
                raise BadFile(f"the worker cannot keep a temporary copy: {reason(error)}") from None

        async with aclosing(place.read(entry)) as chunks:
            async for chunk in chunks:
                await asyncio.to_thread(keep, chunk)
        return digest.hexdigest()

    async def _commit(self, rule: Rule, entry: Entry, file: BinaryIO, marks: dict[str, object], at: float) -> None:
        expectation = self._expectations.get(rule.pattern)
        if expectation:
            marks[expectation.key] = expectation.with_arrival(at).model_dump(mode="json")
        try:
            await self._context.take_file(printable(entry.name), file, rule.import_options(), marks)
        except OSError as error:  # the poll must end, since only the next one can learn whether it was committed
            raise Unavailable(f"a file could not be stored: {reason(error)}") from None
        if expectation:
            expectation.days = expectation.with_arrival(at)

    async def _put_away(self, place: Place, marks: Marks, entry: Entry) -> None:
        mark, marker = marks[entry.name], self._marker_of(entry)
        assert mark.digest
        self._marker_users.subtract(set(marker_names(entry.name, self._settings.marker)))
        try:
            if marker and marker.stamp == mark.marker and not self._marker_users[marker.name.lower()]:
                await place.remove_marker(marker)  # first, or a crash would leave it to vouch for the next file
            await place.put_away(entry, mark.digest, self._settings.archive)
        except Changed:
            marks[entry.name] = mark.changed(stamp="", is_taken=False)
        except OSError as error:
            marks[entry.name] = mark.changed(has_finding=True)
            verb = "moved" if self._settings.archive else "deleted"
            self._report("file_not_removed", entry, f"was imported, but cannot be {verb}: {reason(error)}")
        else:
            if mark.has_finding:
                self._report("file_not_removed", entry, "was removed", resolved=True)
            if marker and self._marker_users[marker.name.lower()]:  # it stays, and must not vouch for the next file
                marks[entry.name] = mark.changed(stamp="", is_taken=False, digest=None, has_finding=False)
            else:
                marks.forget(entry.name)

    def _report(self, kind: str, entry: Entry, what: str, *, resolved: bool = False) -> None:
        """The details tell today's bad file from yesterday's, whose finding an operator may have resolved."""
        name = printable(entry.name)
        details = {"file": name, "size": entry.size, "modified": int(entry.modified)}
        summary = f"The file {name} {printable(what)}."
        self._context.report(
            Finding(kind=kind, key=key_of(entry.name), summary=summary, details=details, resolved=resolved)
        )


async def _sharing_the_loop(files: Iterable[T]) -> AsyncIterator[T]:
    """A large folder must not hold up the worker's other work."""
    for number, file in enumerate(files, 1):
        yield file
        if number % _FILES_AT_A_TIME == 0:
            await asyncio.sleep(0)


def _as_listed(mark: Mark | None, entry: Entry, listed_at: float, now: float) -> Mark:
    """A file's own time says when it arrived only if that lies since the last listing, as after an outage."""
    if mark and mark.stamp == entry.stamp:
        return mark.changed(gone_at=None)
    arrived_at = entry.modified if listed_at <= entry.modified <= now else now
    if mark is None:
        return Mark(stamp=entry.stamp, stable_since=now, noticed_at=now, arrived_at=arrived_at)
    noticed_at = now if mark.is_taken or mark.refused_with or mark.gone_at else mark.noticed_at
    times = {"stable_since": now, "noticed_at": noticed_at, "arrived_at": arrived_at, "gone_at": None}
    return mark.changed(stamp=entry.stamp, is_taken=False, refused_with=None, **times)
