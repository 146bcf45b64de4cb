"""The contract test kit: runs an adapter as the hub would, over real HTTP, with memory in place of Postgres."""

import asyncio
import uuid
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, BinaryIO, Self, TypeVar, cast
from zoneinfo import ZoneInfo

from hub.domain import Account, Actor, Alert, Case, Record, Transaction, Verdict, country_code3, dump_json, parse_json
from hub.domain.identity import CORE_SOURCE, HUB_SOURCE, RECORD_TYPES, record_id
from hub.sdk.adapter import Adapter
from hub.sdk.capabilities import Channel, Command, Feed, Probe, Screener, Service
from hub.sdk.content import Passage, left_out, not_among, passages_of
from hub.sdk.context import Context, Effects, Progress
from hub.sdk.coverage import acts_as_scorer, marked, unread_by
from hub.sdk.dossier import Dossier, Stored
from hub.sdk.errors import AdapterError
from hub.sdk.import_options import ImportOptions
from hub.sdk.items import AlertLink, Item, Rejected
from hub.sdk.offers import Offers
from hub.sdk.settings import Site, Url, find_in
from hub.sdk.tls import Tls
from hub.sdk.transport import Transport
from hub.sdk.work import CaseFile, Event, Feedback, NotSent, Original

__all__ = ["Harness", "Work", "check_contract", "check_coverage"]

R = TypeVar("R", bound=Record)


class Work:
    """One delivery. Running it again after an error is the hub's next attempt, with the progress kept."""

    def __init__(self, harness: "Harness", call: Callable[[Context], Awaitable[Any]]) -> None:
        self.id, self.created_at, self.progress = str(uuid.uuid4()), datetime.now(UTC), Progress()
        self._harness, self._call = harness, call
        self.sent: list[str] = []
        """The text of its requests so far."""

    def run(self) -> Any:
        return self._harness.runner.run(self._attempt())

    async def _attempt(self) -> Any:
        context = self._harness._context_for(self)
        try:
            return await self._call(context)
        finally:
            await context.commit()


class Harness:
    """One connection. `items` collects all that the adapter read or reported; use it as a context manager."""

    def __init__(
        self,
        adapter: type[Adapter[Any]],
        settings: Mapping[str, Any],
        *,
        site: Site | None = None,
        tls: Mapping[str, Any] | None = None,
        timeout: float = 5,
    ) -> None:
        self.site = site or Site("vendor", "bank-a", "EUR", ZoneInfo("Europe/Amsterdam"), hub_url="https://hub.example")
        self.adapter = adapter(adapter.settings_class.model_validate(settings), self.site)
        self.offers = Offers(self.adapter)
        urls = [url for _, url in find_in(self.adapter.settings, Url)]
        self.transport = Transport(urls, Tls.model_validate(tls or {}), timeout=timeout)
        self.runner = asyncio.Runner()
        self.records: dict[str, Stored[Any]] = {}
        self.originals: dict[str, Original] = {}
        """By the hub id of the payment."""
        self.memory: dict[str, Any] = {}
        self.items: list[Item] = []
        self.files: list[tuple[str, bytes, ImportOptions]] = []
        """Those that it has taken, each with its name."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.runner.run(self.transport.close())
        self.runner.close()

    def _context_for(self, work: Work) -> Context:
        return _MemoryContext(work, self)

    def store(self, record: R, source: str = CORE_SOURCE) -> Stored[R]:
        """Hold a record, or a new version of it."""
        hub_id = record_id(self.site.institution, source, RECORD_TYPES[type(record)], record.source_id)
        if held := self.records.get(hub_id):
            is_new = held.record != record
            changed_at = datetime.now(UTC) if is_new else held.changed_at
            self.records[hub_id] = replace(held, record=record, version=held.version + is_new, changed_at=changed_at)
        else:
            self.records[hub_id] = Stored(hub_id, self.site.institution, source, 1, datetime.now(UTC), record)
        return self.records[hub_id]

    def stored(self, kind: type[R]) -> list[Stored[R]]:
        return [held for held in self.records.values() if isinstance(held.record, kind)]

    def dossier(self) -> Dossier:
        """Everything that is held."""
        kinds: list[type[Any]] = [Actor, Account, Transaction]
        return Dossier(self.site, *({held.record.source_id: held for held in self.stored(kind)} for kind in kinds))

    def receive(self, channel: str, message: object) -> list[Item]:
        """Read a message, given as bytes or JSON values, and hold its records."""
        items = self.offers.read(channel, message if isinstance(message, bytes) else dump_json(message))
        self.items += items
        for item in items:
            if isinstance(item, Record):
                self.store(item, getattr(self.offers.channels[channel], "source", self.site.connection))
            elif isinstance(item, AlertLink):
                hub_id = record_id(self.site.institution, self.site.connection, "alert", item.alert)
                if hub_id in self.records:
                    self.records[hub_id] = replace(self.records[hub_id], external_id=item.external_id)
        return items

    def service(self, name: str) -> Any:
        return self.offers.services[name]

    def work(self, function: Callable[..., Awaitable[Any]], *arguments: object) -> Work:
        """A delivery that calls one of the adapter's functions with these arguments and a context."""
        return Work(self, lambda context: function(*arguments, context))

    def event(self, stored: Stored[Record], change: str = "created") -> Event:
        kind, data = RECORD_TYPES[type(stored.record)], {"id": stored.id, **stored.record.model_dump()}
        return Event(str(uuid.uuid4()), f"{kind}.{change}", datetime.now(UTC), data, self.records[stored.id])

    def case_file(self, alerts: Sequence[Stored[Alert]], case: Stored[Case] | None = None) -> CaseFile:
        dossier, first = self.dossier(), alerts[0].record
        if case is None:
            new = Case(source_id=str(uuid.uuid4()), kind=first.case_kind, subject=dossier.subject_of(first))
            case = self.store(new, HUB_SOURCE)
        current = tuple(self.records[alert.id] for alert in alerts)
        return CaseFile(self.records[case.id], current, dossier, f"{self.site.hub_url}/cases/{case.id}")

    def feedback(self, alert: Stored[Alert], verdict: Verdict, **more: Any) -> Work:
        assert self.offers.verdict_sink, "the adapter takes no verdicts"
        dated = verdict.model_copy(update={"decided_at": verdict.decided_at or datetime.now(UTC)})
        return self.work(self.offers.verdict_sink.send, Feedback(self.records[alert.id], dated, self.dossier(), **more))

    def poll(self, feed: str) -> list[Item]:
        """Poll once, and return the items of this poll."""
        before = len(self.items)
        self.work(self.offers.feeds[feed].poll).run()
        return self.items[before:]

    def command(self, name: str, params: Mapping[str, Any] | None = None) -> Work:
        command = self.offers.commands[name]
        return self.work(command.run, command.params.model_validate(parse_json(dump_json(params or {}))))


class _MemoryContext(Context):
    def __init__(self, work: Work, harness: Harness) -> None:
        super().__init__(work.id, work.created_at, harness.transport, work.progress)
        self._harness, self._sent = harness, work.sent

    async def commit(self) -> None:
        harness, effects, self._effects = self._harness, self._effects, Effects()
        self._progress.steps = parse_json(dump_json(self._progress.steps))
        for channel, body in effects.messages:
            harness.receive(channel, body)
        for stored, external_id in effects.links:
            held = harness.records[stored.id]
            harness.records[stored.id] = replace(held, external_id=external_id, sent_version=stored.version)
        harness.items += effects.reports
        harness.memory = {key: value for key, value in (harness.memory | effects.memory).items() if value is not None}

    async def take_messages(self, channel: str, messages: Mapping[str, bytes], marks: Mapping[str, object]) -> None:
        for body in messages.values():
            self._harness.receive(channel, body)
        await self._keep(marks)

    async def take_file(self, name: str, file: BinaryIO, options: ImportOptions, marks: Mapping[str, object]) -> None:
        file.seek(0)
        self._harness.files.append((name, file.read(), options))
        await self._keep(marks)

    async def _keep(self, marks: Mapping[str, object]) -> None:
        for key, value in marks.items():
            self.remember(key, value)
        await self.commit()

    async def find(self, kind: type[R], record_id: str) -> Stored[R] | None:
        return next(
            (held for held in self._harness.stored(kind) if record_id in (held.id, held.record.source_id)), None
        )

    async def dossier(self, records: Sequence[Stored[Record]]) -> Dossier:
        return self._harness.dossier()

    async def original(self, stored: Stored[Record]) -> Original | None:
        return self._harness.originals.get(stored.id)

    async def watched_cases(self) -> list[Stored[Case]]:
        return [case for case in self._harness.stored(Case) if case.external_id]

    async def undecided_alerts(self, prefix: str = "") -> list[Stored[Alert]]:
        own = [alert for alert in self._harness.stored(Alert) if alert.source == self._harness.site.connection]
        return [alert for alert in own if alert.record.source_id.startswith(prefix)]

    async def linked_actors(self, after: str | None = None) -> list[Stored[Actor]]:
        linked = (each for each in self._harness.stored(Actor) if each.external_id and each.id > (after or ""))
        return sorted(linked, key=lambda each: each.id)

    async def count_alerts(self, prefix: str, since: datetime, until: datetime, extra: Mapping[str, str]) -> int:
        in_window = [alert for alert in await self.undecided_alerts(prefix) if since < alert.received_at <= until]
        return sum(extra.items() <= alert.record.extra.items() for alert in in_window)

    async def _read_memory(self, key: str, *, exact: bool) -> dict[str, Any]:
        held = self._harness.memory
        return {name: value for name, value in held.items() if (name == key if exact else name.startswith(key))}

    async def _pace(self) -> None:
        pass


def check_contract(harness: Harness, samples: Iterable[tuple[str, object]] = ()) -> None:
    """Assert what the hub relies on in every adapter. `samples` are good messages, each with its channel."""
    manifest, offers = harness.adapter.manifest, harness.offers
    names = [operation.name for operation in manifest.operations]
    assert offers.all, "the adapter offers nothing"
    assert len(names) == len(set(names)), "two operations have one name"
    for kind in (Channel, Feed, Service, Probe):
        named = [cast(Channel, each).name for each in offers.all if isinstance(each, kind)]
        assert len(named) == len(set(named)), f"two of the kind {kind.__name__} have one name"
    for command in (each for each in offers.all if isinstance(each, Command)):
        assert command.operation in manifest.operations, f"{command.operation.name} is not in the manifest"
        assert command.params.model_json_schema().get("additionalProperties") is False, "parameters must be strict"
    assert harness.adapter.settings_class.model_config.get("extra") == "forbid", "unknown settings must be errors"
    for channel in offers.channels:
        for nonsense in (b"null", b"7", b'"text"', b"[7]", b'{"unheard_of": [null]}'):
            items = offers.read(channel, nonsense)
            assert any(isinstance(item, Rejected) for item in items), f"{channel} lost {nonsense!r} without a word"
    for channel, message in samples:
        body = message if isinstance(message, bytes) else dump_json(message)
        items = offers.read(channel, body)
        assert items, f"the sample for {channel} gives nothing"
        assert not any(isinstance(item, Rejected) for item in items), f"the sample for {channel} gives {items}"
        assert items == offers.read(channel, body), f"{channel} reads one message in two ways"
        for damaged in _damaged_copies(body):
            offers.read(channel, damaged)  # may reject, but must not raise
    for feed in (each.name for each in offers.feeds.values() if not each.continuous):
        with suppress(AdapterError):  # an absent vendor must surface as one of the SDK's errors
            harness.poll(feed)
    for screener in offers.services.values():
        if isinstance(screener, Screener) and screener.reads:
            with suppress(AdapterError):
                check_coverage(harness, screener.name)


def check_coverage(harness: Harness, service: str) -> list[str]:
    """Screen records that have a marker in each text field. Returns the fields that the hub would report as unread.

    Fails if a marker is neither in a request nor among those. The vendor, or its simulator, must take the requests.
    """
    screener, reported = harness.service(service), []
    for kind, ask in ((Transaction, screener.transaction), (Actor, screener.actor)):
        if ask is None or screener.scores_only:
            continue
        record: Any = marked(cast(Any, kind))
        given = record, Dossier(harness.site)
        stored = harness.store(record)
        try:
            answer = (work := harness.work(ask, stored, given[1])).run()
        finally:
            del harness.records[stored.id]
        if isinstance(answer, NotSent):
            continue
        whole = passages_of(*given)
        unread = unread_by(screener, whole, given, work.sent)
        assert not acts_as_scorer(given, work.sent), (
            f"{service} sent no name: give it scores_only=True if it is a scorer"
        )
        unsent = not_among(map(_in_three_letters, left_out(*given, work.sent)), work.sent)
        lost = sorted({each.field for each in unsent} - {each.field for each in unread})
        assert not lost, f"{service} says that it reads what it never sent: {', '.join(lost)}"
        assert unread == unread_by(screener, whole, given, work.sent, answer.read), "Answer.read differs from reads"
        reported += [each.field for each in unread]
    return reported


def _in_three_letters(passage: Passage) -> Passage:
    """A vendor may take a country in that form."""
    code = country_code3(passage.text) if passage.text and passage.field.endswith("country") else None
    return passage._replace(text=code) if code else passage


def _damaged_copies(body: bytes) -> Iterable[bytes]:
    try:
        return map(dump_json, _damaged(parse_json(body)))
    except ValueError:  # an `OwnChannel` takes other formats too
        return (body[:end] for end in range(0, len(body), 1 + len(body) // 50))


def _damaged(value: Any) -> Iterator[Any]:
    """Copies of a message, each with one value removed or replaced by one of another type."""
    yield from (None, "", "\x00", -1, 10**30, [], {}, [None])
    if isinstance(value, dict):
        for key, part in value.items():
            yield {name: other for name, other in value.items() if name != key}
            yield from ({**value, key: changed} for changed in _damaged(part))
    elif isinstance(value, list) and value:
        yield from ([changed, *value[1:]] for changed in _damaged(value[0]))
