"""What an adapter can do. It offers one of these for each thing that its settings enable, and no more."""

from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from hub.domain import Actor, AlertKind, Transaction
from hub.domain.identity import CORE_SOURCE
from hub.sdk.context import Context
from hub.sdk.dossier import Dossier, Stored
from hub.sdk.errors import Refused
from hub.sdk.import_options import ImportOptions
from hub.sdk.items import Item
from hub.sdk.manifest import Operation
from hub.sdk.work import Answer, CaseFile, Event, Feedback, NotSent, Sent

P = TypeVar("P", bound=BaseModel)


@dataclass(frozen=True)
class Channel:
    """One kind of inbound message. Pushed, polled or a reply, it is kept raw and read by the same pure function."""

    name: str
    read: Callable[[Any], Iterable[Item]]
    """Takes the parsed JSON. Raising `ValueError` quarantines the whole message."""
    pushed: bool = True
    """Whether the vendor may post to it. If not, only `Context.submit` feeds it."""


@dataclass(frozen=True)
class OwnChannel(Channel):
    """Messages from the institution's own systems, which `Context.take_messages` feeds. `read` takes their bytes.

    Their records are stored as the API's are.
    """

    pushed: bool = False
    source: str = CORE_SOURCE
    history: bool = False
    """Whether they are past data."""
    as_file: Callable[[bytes], ImportOptions | None] = lambda body: None
    """For a message that must be imported as a file, such as a statement, the options. Reprocessing asks it."""


@dataclass(frozen=True)
class Feed:
    """Something to poll. `poll` submits each page, and remembers its mark once the last one is in."""

    name: str
    poll: Callable[[Context], Awaitable[None]]
    continuous: bool = False
    """Whether `poll` runs until it is cancelled, as on a pause, a reload or a stop. If it fails, it soon runs again."""
    imports: Collection[ImportOptions] = ()
    """The options that it takes files with, which are checked with the configuration."""


@dataclass(frozen=True)
class Service:
    """Something that a route or a policy can name, as `connection.service`."""

    name: str
    _: KW_ONLY
    default: bool = False
    """Where several services take an event, the connection's bare name means this one."""


@dataclass(frozen=True)
class EventSink(Service):
    send: Callable[[Event, Context], Awaitable[Sent | NotSent | None]]
    events: Collection[str] | None = None
    """The event types that it takes. None means all."""
    live_only: bool = False
    """Whether it must be spared past data."""
    body_only: bool = False
    """Whether it has no use for `Event.subject`, which is then None. That spares resolving its references."""
    rebuild: Callable[[Event], tuple[str, bytes]] | None = None
    """The address and body of its one POST. If that is taken without a word, the hub then need not store it."""


@dataclass(frozen=True)
class BatchSink(Service):
    """Takes events many at a time. A batch has the same events, and the same `Context.id`, on every attempt."""

    send: Callable[[Sequence[Event], Context], Awaitable[Mapping[str, Refused | NotSent]]]
    """Returns the events that it left out, by their id. All others count as sent."""
    events: Collection[str] | None
    size: int
    wait_seconds: float
    """How long an event waits for its batch to fill."""
    live_only: bool = False
    one_at_a_time: bool = False
    """Whether a batch is formed only once the last has ended. It may then hold several events of a record."""
    body_only: bool = False
    """As for an `EventSink`."""


@dataclass(frozen=True)
class CaseSink(Service):
    """A case manager. It takes `alert.created` and `case.created`."""

    open: Callable[[CaseFile, Context], Awaitable[str | None]]
    """Returns the vendor's id for the case, or None if it took the alerts without making one."""
    extend: Callable[[CaseFile, Context], Awaitable[bool]] | None = None
    """Adds alerts to an open case, or raises `CaseClosed` or `NotAdded`. Returns whether it was then seen open."""
    max_alerts: int = 100
    """The most alerts that one case may hold."""


@dataclass(frozen=True)
class Screener(Service):
    """Answers at once on a payment or an actor, for a screening policy or a route.

    A payment whose content changes is asked about again under another `source_id`, so that its hits stand apart.
    `NotSent` skips the delivery, and is a missing answer to a policy.
    """

    transaction: Callable[[Stored[Transaction], Dossier, Context], Awaitable[Answer | NotSent]] | None = None
    actor: Callable[[Stored[Actor], Dossier, Context], Awaitable[Answer | NotSent]] | None = None
    pushed_kinds: Collection[AlertKind] = ("transaction_screening", "customer_screening")
    """The kinds of alert that the vendor may also push about what it was asked. Asked as a shadow, they go nowhere."""
    reads: Callable[[Any, Dossier], object] | None = None
    """Given the payment or actor, returns the parts of its requests that the vendor screens, as JSON values.

    Whatever they leave out is unread. Without it, the hub goes by the requests themselves.
    """
    scores_only: bool = False
    """Whether it judges behaviour, and compares no name with a list."""


@dataclass(frozen=True)
class VerdictSink:
    """Takes verdicts on the alerts that this connection raised. It needs no route."""

    send: Callable[[Feedback, Context], Awaitable[Sent | NotSent | None]]


@dataclass(frozen=True)
class Command(Generic[P]):
    """An operation outside the canonical flow, run on request from the API, the command line or a `Task`."""

    operation: Operation
    params: type[P]
    run: Callable[[P, Context], Awaitable[object]]
    """Returns JSON values or a `Download`."""
    admin_only: bool = False
    """For one that changes the vendor's set-up or reaches other institutions."""


@dataclass(frozen=True)
class Probe:
    """Tries one set of credentials without changing anything, and raises if they fail."""

    name: str
    run: Callable[[Context], Awaitable[object]]


Capability = Channel | Feed | Service | VerdictSink | Command[Any] | Probe
