import re
from datetime import datetime
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from adapters.rest import variables
from adapters.rest.parts import Change, Part, Request
from hub.domain import Outcome
from hub.sdk import Auth, Expression, Secret, Settings, Url

Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$")]

GIVES = ("actor", "account", "transaction", "alert", "verdict", "case_status")
"""What an item can become, in the order in which they are stored."""
OWN_NAMES = ("cases", "screening", "verdicts", "case_statuses", "screening_hits")
"""Of the services, channels and feeds that no table names."""

_REPLY: tuple[str, ...] = ("reply",)


class Receive(Part):
    reads: ClassVar = {"body": Any}
    also_reads: ClassVar = dict.fromkeys(("when", *GIVES), ("item",))
    each: Expression | None = None
    when: Expression | None = None
    actor: Expression | None = None
    account: Expression | None = None
    transaction: Expression | None = None
    alert: Expression | None = None
    verdict: Expression | None = None
    case_status: Expression | None = None

    @model_validator(mode="after")
    def _gives_something(self) -> Self:
        if not any(getattr(self, name) for name in GIVES):
            raise ValueError(f"needs at least one of: {', '.join(GIVES)}")
        return self


class Pages(Part):
    reads: ClassVar = {"reply": Any}
    also_reads: ClassVar = {"id": ("item",)}
    by: Literal["cursor", "offset", "number", "link"]
    param: str | None = None
    next: Expression | None = None
    more: Expression | None = None
    first: int | None = None
    id: Expression | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.by == "link" and self.param:
            raise ValueError("a link takes no param")
        if self.by == "cursor" and not self.next:
            raise ValueError("next is required")
        counts = self.by in ("offset", "number")
        if self.next if counts else self.first is not None:
            raise ValueError("next is for a cursor or a link, and first is for an offset or a number")
        return self


class Mark(Part):
    reads: ClassVar = {"item": Any, "reply": Any}
    value: Expression
    first: datetime | int | None = None
    overlap: int | None = Field(default=None, ge=0)


class Poll(Request, Receive):
    reads: ClassVar = {}
    also_reads: ClassVar = {
        **dict.fromkeys(("path", "query", "headers", "body", "form"), ("mark", "page")),
        "each": _REPLY,
        **dict.fromkeys(("when", *GIVES), ("item", "reply")),
    }
    pages: Pages | None = None
    mark: Mark | None = None

    @model_validator(mode="after")
    def _uses_its_place(self) -> Self:
        sent = " ".join(
            each.source for each in (*self.path.values, self.query, self.headers, self.body, self.form) if each
        )
        if self.pages and not (self.pages.by == "link" or self.pages.param or re.search(r"\bpage\b", sent)):
            raise ValueError("pages needs param, unless the request has the variable page")
        if self.mark and not re.search(r"\bmark\b", sent):
            raise ValueError("""the request does not use the mark: add it, as in query = '{"since": mark}'""")
        return self


class Verdicts(Change):
    reads: ClassVar = variables.OF_VERDICTS
    when: Expression | None = None


class Events(Change):
    reads: ClassVar = variables.OF_EVENTS


class Open(Change):
    reads: ClassVar = variables.OF_CASES
    also_reads: ClassVar = {"ok": _REPLY, "id": ("reply", "location")}
    id: Expression


class Find(Request):
    reads: ClassVar = variables.OF_CASES
    also_reads: ClassVar = {"each": _REPLY, **dict.fromkeys(("match", "id"), ("item", "reply"))}
    each: Expression | None = None
    match: Expression
    id: Expression
    lists_all: bool = False


class Add(Change):
    reads: ClassVar = {**variables.OF_CASES, "id": str}
    also_reads: ClassVar = {"ok": _REPLY, "done": _REPLY}
    done: Expression | None = None

    @property
    def is_repeat_safe(self) -> bool:
        """Even a PUT may add a second note."""
        return bool(self.repeat_safe)


class Status(Request):
    reads: ClassVar = {"id": str}
    also_reads: ClassVar = dict.fromkeys(("code", "assignee", "verdict"), _REPLY)
    code: Expression | None = None
    assignee: Expression | None = None
    verdict: Expression | None = None
    open: tuple[str, ...] = ()
    outcomes: dict[str, Outcome] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if both := self.outcomes.keys() & set(self.open):
            raise ValueError(f"{min(both)} is both in open and in outcomes")
        if ("path" in self.model_fields_set) != bool(self.code):
            raise ValueError("path and code go together")
        return self


class Cases(Settings):
    open: Open
    find: Find | None = None
    add: Add | None = None
    status: Status | None = None
    max_alerts: int = Field(default=100, ge=1)
    settle_seconds: float = Field(default=5, ge=0)

    @model_validator(mode="after")
    def _can_see_what_was_added(self) -> Self:
        if self.add and not self.status:
            raise ValueError("add needs status: an alert joins only a case that is known to be open")
        if self.add and self.add.done and not (self.status and self.status.code):
            raise ValueError("add.done reads the reply to status.path")
        return self


class Screen(Change):
    also_reads: ClassVar = dict.fromkeys(("ok", "hit", "clean", "score", "reasons", "alert"), _REPLY)
    hit: Expression
    clean: Expression
    score: Expression | None = None
    reasons: Expression | None = None
    alert: Expression | None = None


class ScreenPayment(Screen):
    reads: ClassVar = variables.OF_SCREENING["transaction"]


class ScreenActor(Screen):
    reads: ClassVar = variables.OF_SCREENING["actor"]


class Screening(Settings):
    transaction: ScreenPayment | None = None
    actor: ScreenActor | None = None
    scores_only: bool = False


class RestSettings(Settings):
    url: Url | None = None
    auth: Auth | None = None
    headers: dict[str, str] = Field(default_factory=dict)
    secret_headers: dict[str, Secret] = Field(default_factory=dict)
    secret_query: dict[str, Secret] = Field(default_factory=dict)
    test: Request | None = None
    receive: dict[Name, Receive] = Field(default_factory=dict)
    poll: dict[Name, Poll] = Field(default_factory=dict)
    verdicts: Verdicts | None = None
    events: dict[Name, Events] = Field(default_factory=dict)
    cases: Cases | None = None
    screening: Screening | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        calls = self.test or self.poll or self.verdicts or self.events or self.cases or self.screening
        if not (calls or self.receive):
            raise ValueError("needs at least one of: receive, poll, verdicts, events, cases, screening")
        if calls and not self.url:
            raise ValueError("url is required")
        names = [*OWN_NAMES, *self.receive, *self.poll, *self.events]
        if taken := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the name {taken[0]} is taken: call that table under receive, poll or events otherwise")
        reports_cases = any(each.case_status for each in (*self.receive.values(), *self.poll.values()))
        if reports_cases and not (self.cases and self.cases.status):
            raise ValueError("case_status needs cases.status, which says what each code means")
        return self
