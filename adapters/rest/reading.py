"""From the items of a message, pushed or polled, to records, verdicts and news of cases."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from hashlib import blake2b
from typing import Any
from uuid import uuid4

from pydantic import AwareDatetime, BaseModel, ConfigDict

from adapters.rest.manifest import CHECK_CASE
from adapters.rest.settings import GIVES, Poll, Receive, RestSettings, Status
from hub.domain import Account, Actor, Alert, Record, Transaction, Verdict, dump_json
from hub.sdk import AlertVerdict, CaseReport, Finding, Item, PaymentVerdict, Rejected, Scope, Task, read_each, validated

_RECORDS: Mapping[str, type[Record]] = {"actor": Actor, "account": Account, "transaction": Transaction, "alert": Alert}
_DECIDED: Mapping[str, type[AlertVerdict | PaymentVerdict]] = {"alert": AlertVerdict, "transaction": PaymentVerdict}


class CaseStatus(BaseModel):
    model_config = ConfigDict(extra="forbid")

    id: str
    code: str
    at: AwareDatetime | None = None
    assignee: str | None = None
    verdict: dict[str, Any] = {}


class StatusHint(BaseModel):
    """A case to ask after, with what a callback said of it."""

    model_config = ConfigDict(extra="forbid")

    id: str
    code: str | None = None
    assignee: str | None = None
    verdict: dict[str, Any] = {}


def digest(value: object) -> bytes:
    return blake2b(dump_json(value), digest_size=12).digest()


def read_message(settings: RestSettings, key: str, part: Receive, zone: tzinfo, message: Any) -> Iterator[Item]:
    scope = Scope(key, {"reply" if isinstance(part, Poll) else "body": message}, zone)
    given = scope.items("each", part.each, message)
    for each in read_each(given, lambda item: _read(settings, part, scope.having(item=item))):
        if isinstance(each, Rejected) and isinstance(part, Poll):  # the next poll brings it again
            yield replace(each, key=digest([key, given[int(each.place.split()[-1]) - 1]]).hex())
        else:
            yield each


def _read(settings: RestSettings, part: Receive, scope: Scope) -> Iterator[Item]:
    for name in GIVES if scope.truth("when", part.when) else ():
        yield from scope.made(name, getattr(part, name), partial(_items, settings, part, name, scope.zone))


def _items(settings: RestSettings, part: Receive, name: str, zone: tzinfo, fields: dict[str, Any]) -> Iterator[Item]:
    if name in _RECORDS:
        yield validated(_RECORDS[name], fields, zone)
    elif name == "case_status":
        assert settings.cases and settings.cases.status
        read = reports_of if isinstance(part, Poll) else _of_callback
        yield from read(settings.cases.status, validated(CaseStatus, fields, zone), zone)
    else:
        about = {key: value for key in _DECIDED if (value := fields.pop(key, None)) is not None}
        if len(about) != 1:
            raise ValueError('must name either its "alert" or its "transaction"')
        yield validated(_DECIDED[next(iter(about))], {**about, "verdict": validated(Verdict, fields, zone)}, zone)


def _of_callback(meanings: Status, status: CaseStatus, zone: tzinfo) -> Iterator[Item]:
    """One with no time may be late or a repeat. So where the system can be asked, it is only a reason to ask."""
    if status.at is None and status.code in meanings.outcomes:
        status.at = validated(Verdict, {**status.verdict, "outcome": "inconclusive"}, zone).decided_at
    if status.at is None and meanings.code:
        # The same words can be news a second time, so each arrival has a key of its own.
        yield Task(command=CHECK_CASE.name, key=str(uuid4()), params=status.model_dump(exclude={"at"}))
    else:
        yield from reports_of(meanings, status, zone, is_undated=status.at is None)


def reports_of(meanings: Status, status: CaseStatus, zone: tzinfo, *, is_undated: bool = False) -> Iterator[Item]:
    """A code that the configuration does not list is neither open nor closed."""
    at = status.at or datetime.now(UTC)
    known: dict[str, Any] = {
        "case": status.id,
        "observed_at": at,
        "status_code": status.code,
        "assignee": status.assignee,
        "is_undated": is_undated,
    }
    if outcome := meanings.outcomes.get(status.code):
        verdict = validated(Verdict, {**status.verdict, "outcome": outcome, "code": status.code}, zone)
        if not is_undated:  # where times are coarse, it follows an "open" of its own
            known["observed_at"] = at + timedelta(microseconds=1)
        yield CaseReport(**known, status="closed", verdict=verdict)
    elif status.code in meanings.open:
        yield CaseReport(**known, status="open")
    else:
        yield CaseReport(**known)
        summary = "A case has a status with no known meaning: add it to open or outcomes in cases.status."
        yield Finding(
            kind="unknown_case_status", key=status.code[:200], summary=summary, details={"code": status.code[:200]}
        )
