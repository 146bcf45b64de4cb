"""An adapter's one way to the outside during a delivery, a poll or a command.

All that an adapter submits, links, reports and remembers is buffered, and committed in one transaction: before each
call that is not safe to repeat, before the request that follows one, on `commit()`, and when the attempt ends.
"""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from datetime import datetime
from math import inf
from typing import Any, BinaryIO, TypeVar, cast

from hub.domain import Actor, Alert, Case, Record, dump_json, parse_json
from hub.sdk.dossier import Dossier, Stored
from hub.sdk.errors import AdapterError, OutcomeUnknown, Unavailable, Uncertain
from hub.sdk.exchanges import Exchange
from hub.sdk.http import Http
from hub.sdk.import_options import ImportOptions
from hub.sdk.items import Finding, Task
from hub.sdk.manifest import Operation
from hub.sdk.tls import Certificates
from hub.sdk.transport import Transport
from hub.sdk.work import Original

T = TypeVar("T")
R = TypeVar("R", bound=Record)

ANY_STEP = "*"
"""A sending mark committed before the adapter ran, which stands for whichever unsafe call it makes first."""


@dataclass
class Effects:
    messages: list[tuple[str, bytes]] = field(default_factory=list)
    links: list[tuple[Stored[Record], str]] = field(default_factory=list)
    reports: list[Finding | Task] = field(default_factory=list)
    memory: dict[str, Any] = field(default_factory=dict)
    """A value of None deletes its key."""

    def __bool__(self) -> bool:
        return bool(self.messages or self.links or self.reports or self.memory)


@dataclass
class Progress:
    """How far a delivery has come. It is stored with the delivery, and outlives the attempt."""

    steps: dict[str, Any] = field(default_factory=dict)
    """The result of each finished step."""
    in_doubt: str | None = None
    """The step that is not safe to repeat and has been, or is about to be, sent with no result stored."""


class Context(ABC):
    def __init__(self, work_id: str, created_at: datetime, transport: Transport, progress: Progress) -> None:
        self.id = work_id
        """A UUID that is the same on every attempt."""
        self.created_at = created_at
        """When the work was first queued."""
        self._transport = transport
        self._progress = progress
        self._effects = Effects()
        self._unsafe_step: str | None = None
        self._sent: list[str] | None = None
        """While it is a list, the text of each request is added."""
        self._exchanges: list[Exchange] | None = None
        """While it is a list, each call is added."""
        self._backlog: int | None = None
        self._next_poll_seconds = inf

    @property
    def http(self) -> Http:
        return Http(self._transport, self._gate, sent=self._sent, exchanges=self._exchanges)

    async def step(
        self,
        operation: Operation,
        action: Callable[[], Awaitable[T]],
        *,
        key: str = "",
        lookup: Callable[[], Awaitable[T | None]] | None = None,
    ) -> T:
        """Run one call of a chain, or return its result from an earlier attempt. Run steps one after another.

        The result must be plain JSON values, and `key` tells apart calls of one operation. If the operation is not
        safe to repeat, `action` makes one request and returns the vendor's id or None, which is what an operator
        supplies if its outcome is unknown. `lookup` spares them that: it returns the result if the vendor did the
        work, and None only if it surely did not.
        """
        name, progress = f"{operation.name}:{key}" if key else operation.name, self._progress
        if name in progress.steps:
            return cast(T, progress.steps[name])
        if operation.repeat_safe:
            progress.steps[name] = result = await action()
            return result
        found = None
        if progress.in_doubt in (name, ANY_STEP):
            progress.in_doubt = name
            if lookup is None:
                raise Uncertain(f"{operation.name} was sent, but its outcome was never learnt")
            found = await lookup()
        elif progress.in_doubt:
            raise Uncertain(f"{progress.in_doubt} was sent, but its outcome was never learnt")
        result = await self._once(name, action, can_look_up=lookup is not None) if found is None else found
        progress.steps[name], progress.in_doubt = result, None
        await self._after_unsafe_step()
        return result

    async def _once(self, name: str, action: Callable[[], Awaitable[T]], *, can_look_up: bool) -> T:
        self._progress.in_doubt, self._unsafe_step = None, name
        try:
            return await action()
        except OutcomeUnknown as error:
            if can_look_up or not self._progress.in_doubt:
                raise
            raise Uncertain(f"{name} may have happened: {error}") from None
        except Uncertain:
            raise
        except AdapterError:
            self._progress.in_doubt = None
            raise
        finally:
            self._unsafe_step = None

    async def _gate(self, for_login: bool) -> bool:
        await self._pace()
        if for_login or self._unsafe_step is None:
            return True
        self._progress.in_doubt = self._unsafe_step
        await self._before_unsafe_call()
        return False

    async def begin_call(self, verb: str, address: str, content: bytes | None = None) -> None:
        """Await this before each use of a server or a disk that does not go through `http`, and say what it is.

        It keeps the rate limit, commits the sending mark inside an unsafe step, and ends a trial before any harm.
        """
        await self._gate(for_login=False)
        if self._exchanges is not None:
            self._exchanges.append(Exchange(verb, address, {}, content))

    @property
    def timeout(self) -> float:
        """The connection's `timeout_seconds`, which such a call must keep by itself."""
        return self._transport.timeout

    def certificates(self) -> Certificates:
        """The connection's `tls`, for such a call."""
        try:
            return self._transport.tls.in_pem()
        except ValueError:  # the work must still be there when the files are mended
            raise Unavailable("the certificates in tls cannot be used: `amlhub check` says why") from None

    async def shared(self, name: str, opener: Callable[[], AbstractAsyncContextManager[T]]) -> T:
        """A client that all of this connection's work in the process uses. It is opened once, and closed with it."""
        return await self._transport.shared(name, opener)

    def note_backlog(self, waiting: int) -> None:
        """For a feed: how much waits at its source. A continuous one shows by this that it works."""
        self._backlog = waiting

    def poll_again(self, seconds: float) -> None:
        """For a feed: something will be ready so soon, so the next poll need not wait out `poll_seconds`."""
        self._next_poll_seconds = min(self._next_poll_seconds, seconds)

    async def take_messages(self, channel: str, messages: Mapping[str, bytes], marks: Mapping[str, object]) -> None:
        """For a feed: commit messages of an `OwnChannel`, each under its place, and remember `marks` with them.

        A bad one is quarantined alone. Calls that overlap commit in their order, and none does after one has failed.
        """
        raise NotImplementedError

    async def take_file(self, name: str, file: BinaryIO, options: ImportOptions, marks: Mapping[str, object]) -> None:
        """For a feed: commit a seekable file, which is then imported like an upload, and remember `marks` with it."""
        raise NotImplementedError

    def submit(self, channel: str, message: object) -> None:
        """Put a polled page or a reply, as bytes or JSON values, into the inbox, to be read by one of the channels."""
        self._effects.messages.append((channel, message if isinstance(message, bytes) else dump_json(message)))

    def link(self, stored: Stored[Record], external_id: str) -> None:
        """Note that the vendor now has this version of the record, under this id."""
        self._effects.links.append((stored, external_id))

    def report(self, item: Finding | Task) -> None:
        self._effects.reports.append(item)

    def remember(self, key: str, value: object) -> None:
        """Keep JSON values for this connection, encrypted, until they are replaced. None forgets the key."""
        self._effects.memory[key] = parse_json(dump_json(value))

    async def recall(self, key: str) -> Any:
        if key in self._effects.memory:
            return self._effects.memory[key]
        return (await self._read_memory(key, exact=True)).get(key)

    async def recall_all(self, prefix: str) -> dict[str, Any]:
        pending = {key: value for key, value in self._effects.memory.items() if key.startswith(prefix)}
        merged = await self._read_memory(prefix, exact=False) | pending
        return {key: value for key, value in sorted(merged.items()) if value is not None}

    @abstractmethod
    async def commit(self) -> None:
        """Store all that is buffered now, as a poll does after each page."""

    @abstractmethod
    async def find(self, kind: type[R], record_id: str) -> Stored[R] | None:
        """A record by its hub id, or by its `source_id` at this connection or in the institution's own systems."""

    @abstractmethod
    async def dossier(self, records: Sequence[Stored[Record]]) -> Dossier:
        """These records and those that they name. If the work then stops for want of one, its arrival restarts it."""

    @abstractmethod
    async def original(self, stored: Stored[Record]) -> Original | None:
        """The message that a payment came in, unless it had none, it was purged, or this connection masks fields."""

    @abstractmethod
    async def watched_cases(self) -> list[Stored[Case]]:
        """Cases in this case manager that are open, or closed so lately that their verdict may still change."""

    @abstractmethod
    async def undecided_alerts(self, prefix: str = "") -> list[Stored[Alert]]:
        """Alerts that this connection raised and has not itself decided, whose `source_id` starts with `prefix`.

        One that has a firm verdict from elsewhere is listed for 30 more days, since the vendor may yet say otherwise.
        """

    async def cases_to_poll(self) -> AsyncIterator[list[Stored[Case]]]:
        """In pages, those of `watched_cases` that are due: the open ones, and a closed one less often as it ages."""
        yield await self.watched_cases()

    async def alerts_to_poll(self, prefix: str = "") -> AsyncIterator[list[Stored[Alert]]]:
        """The same for `undecided_alerts`."""
        yield await self.undecided_alerts(prefix)

    async def linked_actors(self, after: str | None = None) -> list[Stored[Actor]]:
        """A page of the actors that this connection has linked, in order of hub id, past `after`."""
        raise NotImplementedError

    @abstractmethod
    async def count_alerts(self, prefix: str, since: datetime, until: datetime, extra: Mapping[str, str]) -> int:
        """How many alerts of this connection first came after `since` and no later than `until`.

        Only those count whose `source_id` starts with `prefix` and whose `extra` has these top-level text values.
        """

    @abstractmethod
    async def _read_memory(self, key: str, *, exact: bool) -> dict[str, Any]: ...

    @abstractmethod
    async def _pace(self) -> None:
        """Wait until the connection may make another request."""

    async def _before_unsafe_call(self) -> None:
        await self.commit()

    async def _after_unsafe_step(self) -> None:
        await self.commit()
