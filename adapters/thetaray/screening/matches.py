"""A match as an alert. It can come as our reply, externalised, or from a rescreen; its request id makes it one."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from pydantic import AliasChoices, Field

from adapters.thetaray.layout import dig
from adapters.thetaray.screening.ids import RequestId, Screened, alert_id
from adapters.thetaray.wire import Figure, Key, Many, as_list, fraction, present
from hub.domain import Alert, Match, Reason, Subject, describe
from hub.sdk import Item, Rejected, Wire, read_each

REPLIES = "screening_replies"

_CUSTOMER_TYPES = {"INDIVIDUAL", "COMPANY", "MERCHANT", "AGENT"}


class _Result(Wire):
    """A site can have any of these fields switched off."""

    list_name: str | None = Field(default=None, alias="list")
    entityType: str | None = None
    score: Figure = None
    listCategory: str | None = None
    recordId: str | None = Field(default=None, validation_alias=AliasChoices("recordId", "recordID"))
    matchingNames: Any = None


class _Reply(Wire):
    request_id: Key
    source_id: Key
    at: datetime
    matchResults: Many[Any] = Field(default_factory=list)


class _Listed(Wire):
    name: Key
    matchScore: Figure = None
    programs: Many[str] = Field(default_factory=list)
    listData: dict[str, Any] | None = None


class _Screened(Wire):
    eventType: str | None = None
    eventData: Any = None
    listInfoData: Many[Any] = Field(default_factory=list)


class _Externalised(Wire):
    requestId: Key
    sourceMessages: Any = None
    screeningData: Many[_Screened]


def summarise(results: Any) -> tuple[list[float], list[str]]:
    """The scores and list names of a reply's matches."""
    matches = [each for each in read_results(as_list(results)) if isinstance(each, Match)]
    return [match.score for match in matches if match.score is not None], [match.list_name for match in matches]


def read_reply(message: Any) -> Iterator[Item]:
    reply = _Reply.model_validate(message)
    own = RequestId.parse(reply.request_id)
    if own is None:
        raise ValueError("request_id is not one of the hub's")
    found = read_results(reply.matchResults)
    extra = {"request_id": reply.request_id, "match_results": reply.matchResults}
    return match_alert(alert_id(reply.request_id), own.screened, reply.source_id, found, extra, reply.at)


def read_externalised(message: Any) -> Iterator[Item]:
    return read_each(as_list(message) or [message], _externalised)


def _externalised(part: Any) -> Iterator[Item]:
    result = _Externalised.model_validate(part)
    pairs = [(screened, listed) for screened in result.screeningData for listed in screened.listInfoData]
    found = _each(pairs, lambda pair: _from_entry(*pair))
    extra = {"request_id": result.requestId, "source_message": result.sourceMessages}
    if own := RequestId.parse(result.requestId):
        return match_alert(alert_id(result.requestId), own.screened, own.source_id, found, extra)
    types = {(screened.eventType or "").upper() for screened in result.screeningData}
    screened: Screened = "customer" if types and types <= _CUSTOMER_TYPES else "payment"
    return match_alert(alert_id(result.requestId), screened, None, found, extra)


def read_results(results: Iterable[Any]) -> list[Match | Rejected]:
    return _each(results, _from_result)


def _each(parts: Iterable[Any], read: Callable[[Any], Match]) -> list[Match | Rejected]:
    """An entry that cannot be read must not take the alert down with it."""
    found: list[Match | Rejected] = []
    for number, part in enumerate(parts, 1):
        try:
            found.append(read(part))
        except ValueError as error:
            found.append(Rejected(f"list entry {number}", describe(error)))
    return found


def _from_result(part: Any) -> Match:
    result = _Result.model_validate(part)
    return Match(
        list_name=result.list_name or "an unnamed list",
        category=result.listCategory,
        entry_id=result.recordId or None,
        entry_name=_name(dig(result.matchingNames, "0")),
        screened_field=result.entityType,
        score=_score(result.score),
    )


def _from_entry(screened: _Screened, part: Any) -> Match:
    listed = _Listed.model_validate(part)
    entry = listed.listData or {}
    return Match(
        list_name=listed.name,
        category=dig(entry, "dataset.category") or dig(entry, "categories.0"),
        entry_id=str(entry.get("dataID") or "") or None,
        entry_name=_name(entry.get("name")),
        screened_field=screened.eventType,
        screened_value=dig(screened.eventData, "name") or dig(screened.eventData, "fullName"),
        score=_score(listed.matchScore),
        entry=entry | present({"programs": listed.programs}),
    )


def _name(name: Any) -> str | None:
    parts = [dig(name, "fullName")] if dig(name, "fullName") else [dig(name, "givenName"), dig(name, "surname")]
    return name if isinstance(name, str) else " ".join(str(part) for part in parts if part) or None


def _score(score: Decimal | None) -> float | None:
    """ThetaRay writes both `"0.84"` and `93`."""
    return fraction(score, 1 if score is not None and score <= 1 else 100)


def match_alert(
    source_id: str,
    screened: Screened,
    about: str | None,
    found: list[Match | Rejected],
    extra: dict[str, Any],
    raised_at: datetime | None = None,
) -> Iterator[Item]:
    matches = tuple(each for each in found if isinstance(each, Match))
    lists = dict.fromkeys(match.list_name for match in matches)
    yield Alert(
        source_id=source_id,
        kind="transaction_screening" if screened == "payment" else "customer_screening",
        title=f"Screening match on a {screened}",
        score=max((match.score for match in matches if match.score is not None), default=None),
        raised_at=raised_at,
        reasons=tuple(Reason(text=f"Resembles an entry of {name}", code=name) for name in lists),
        subjects=(Subject(actor_id=about),) if about and screened == "customer" else (),
        transactions=(about,) if about and screened == "payment" else (),
        matches=matches,
        extra=present(extra),
    )
    yield from (each for each in found if isinstance(each, Rejected))
