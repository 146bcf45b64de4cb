"""From the items of a message, pushed or polled, to records, verdicts and news of cases."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

from pydantic import AwareDatetime, BaseModel, ConfigDict

from adapters.rest.parts import Scope
from adapters.rest.settings import GIVES, Poll, Receive, RestSettings, Status
from adapters.rest.values import validated
from hub.domain import Account, Actor, Alert, Record, Transaction, Verdict, describe
from hub.sdk import AlertVerdict, CaseReport, Finding, Item, PaymentVerdict, Rejected, read_each

IN_QUARANTINE = "items that are in quarantine already"

_RECORDS: Mapping[str, type[Record]] = {"actor": Actor, "account": Account, "transaction": Transaction, "alert": Alert}
_DECIDED: Mapping[str, type[AlertVerdict | PaymentVerdict]] = {"alert": AlertVerdict, "transaction": PaymentVerdict}


class CaseStatus(BaseModel):
    model_config = ConfigDict(extra="forbid")

    id: str
    code: str
    at: AwareDatetime | None = None
    assignee: str | None = None
    verdict: dict[str, Any] = {}


def read_message(settings: RestSettings, key: str, part: Receive, zone: tzinfo, message: Any) -> Iterator[Item]:
    known = ()
    if isinstance(part, Poll) and isinstance(message, dict) and IN_QUARANTINE in message:
        known, message = message[IN_QUARANTINE], message.get("reply")
    scope = Scope(key, {"reply" if isinstance(part, Poll) else "body": message}, zone)
    items = read_each(scope.items("each", part.each, message), lambda it: _read(settings, part, scope.having(item=it)))
    return (each for each in items if not (isinstance(each, Rejected) and each.place in known))


def _read(settings: RestSettings, part: Receive, scope: Scope) -> Iterator[Item]:
    """A mapping may give null for none, or a list for several."""
    for name in GIVES if scope.truth("when", part.when) else ():
        given = scope.value(name, getattr(part, name))
        for fields in given if isinstance(given, list) else [] if given is None else [given]:
            try:
                yield from _items(settings, name, fields, scope.zone)
            except ValueError as error:
                raise scope.fault(name, describe(error)) from None


def _items(settings: RestSettings, name: str, fields: Any, zone: tzinfo) -> Iterator[Item]:
    if not isinstance(fields, dict):
        raise ValueError('must be a map, such as {"source_id": item.id}')
    if name in _RECORDS:
        yield validated(_RECORDS[name], fields, zone)
    elif name == "case_status":
        assert settings.cases and settings.cases.status
        yield from reports_of(settings.cases.status, validated(CaseStatus, fields, zone), zone)
    else:
        about = {key: value for key in _DECIDED if (value := fields.pop(key, None)) is not None}
        if len(about) != 1:
            raise ValueError('must name either its "alert" or its "transaction"')
        yield validated(_DECIDED[next(iter(about))], {**about, "verdict": validated(Verdict, fields, zone)}, zone)


def reports_of(meanings: Status, status: CaseStatus, zone: tzinfo) -> Iterator[Item]:
    """A code that the configuration does not list is neither open nor closed."""
    at = status.at or datetime.now(UTC)
    known: dict[str, Any] = {
        "case": status.id,
        "observed_at": at,
        "status_code": status.code,
        "assignee": status.assignee,
    }
    if outcome := meanings.outcomes.get(status.code):
        verdict = validated(Verdict, {**status.verdict, "outcome": outcome, "code": status.code}, zone)
        known["observed_at"] = at + timedelta(microseconds=1)  # where times are coarse, it follows an "open" of its own
        yield CaseReport(**known, status="closed", verdict=verdict)
    elif status.code in meanings.open:
        yield CaseReport(**known, status="open")
    else:
        yield CaseReport(**known)
        summary = "A case has a status with no known meaning: add it to open or outcomes in cases.status."
        yield Finding(
            kind="unknown_case_status", key=status.code[:200], summary=summary, details={"code": status.code[:200]}
        )
