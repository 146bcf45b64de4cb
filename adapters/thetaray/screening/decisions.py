"""An analyst's decision on a match, by callback or by polling. Only a known word releases or blocks."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic import AliasChoices, Field

from adapters.thetaray.screening.ids import alert_id
from adapters.thetaray.settings import Screening
from adapters.thetaray.wire import SCREENING_PREFIX, Key, Many, moment, plain_text
from hub.domain import Typology, Verdict, parse_json
from hub.sdk import AlertVerdict, Context, Finding, OutcomeUnknown, Refused, Site, Wire

STATUSES = "screening_statuses"
_MOST_FAILURES, _MOST_REMEMBERED = 10, 100
_FAILING = "failing_screening_statuses"

_DECISION = re.compile(r"(?:alert |transaction )?(?:(approved?)|block(?:ed)?|reject(?:ed)?)", re.IGNORECASE)
_PATHS = {"extended": "/screening/investigation/status/extended/{id}", "old": "/screening/investigation/status/{id}"}
_TYPOLOGIES: dict[str, Typology] = {"SANCTION": "sanctions", "SANCTIONS": "sanctions", "PEP": "pep"}


class _Blocked(Wire):
    listCategory: str | None = None


class _Decision(Wire):
    businessMessageId: Key
    result: str
    recommendedResolution: str | None = None
    creationDate: str | None = None
    comment: str | None = None
    blocked: Many[_Blocked] = Field(
        default_factory=list, validation_alias=AliasChoices("blockedMatch", "blockedMatches")
    )


def read_decision(site: Site, message: Any) -> Iterator[AlertVerdict]:
    decision = _Decision.model_validate(message)
    word = _DECISION.fullmatch(decision.result.strip())
    if word is None:
        raise ValueError("result is neither an approval nor a block")
    approved = bool(word[1])
    found = {_TYPOLOGIES.get((match.listCategory or "").upper()) for match in decision.blocked}
    verdict = Verdict(
        outcome="not_suspicious" if approved else "suspicious",
        action="release" if approved else "block",
        typology=None if approved else next((each for each in _TYPOLOGIES.values() if each in found), None),
        code=decision.recommendedResolution,
        note=plain_text(decision.comment),
        decided_at=moment(decision.creationDate, site),
    )
    yield AlertVerdict(alert=alert_id(decision.businessMessageId), verdict=verdict)


async def fetch(
    screening: Screening, request_id: str, context: Context, about: tuple[str, ...] = ()
) -> dict[str, Any] | None:
    """The status in the shape of a callback, or None where ThetaRay has no alert, which does not mean clean."""
    url = screening.url.at(_PATHS[screening.status_endpoint], id=request_id)
    reply = await context.http.request("GET", url, auth=screening, accept=(404,))
    if reply.status == 404 and "creation failed" in reply.text.lower():
        summary = "ThetaRay found a match but failed to create its alert, so no analyst there will see it."
        details = {"request_id": request_id}
        context.report(
            Finding(kind="alert_creation_failed", key=request_id, summary=summary, details=details, record_ids=about)
        )
    if reply.status == 404:
        return None
    try:
        body = parse_json(reply.body)
    except ValueError:  # the older endpoint is documented as a bare sentence in braces
        body = reply.text.strip('{}" \r\n')
    result = body.get("result") if isinstance(body, dict) else body
    return result if isinstance(result, dict) else {"result": result}


def submit(request_id: str, status: dict[str, Any], context: Context) -> None:
    if "under investigation" not in str(status.get("result")).lower():
        context.submit(STATUSES, status | {"businessMessageId": request_id})


async def poll(screening: Screening, context: Context) -> None:
    """Alerts on which ThetaRay fails do not hide the decisions on those after them.

    Many new failures in a row are an outage, and end the poll. Those that failed last time do not count towards that.
    """
    known, failures, in_a_row = await context.recall(_FAILING) or [], dict[str, Exception](), 0
    try:
        async for page in context.alerts_to_poll(SCREENING_PREFIX):
            for alert in page:
                request_id = alert.record.extra.get("request_id")
                try:
                    if request_id and (status := await fetch(screening, request_id, context, (alert.id,))):
                        submit(request_id, status, context)
                    in_a_row = 0
                except (OutcomeUnknown, Refused) as error:
                    failures[alert.id], in_a_row = error, in_a_row + (alert.id not in known)
                    if in_a_row == _MOST_FAILURES:
                        raise
            await context.commit()
    finally:
        if (failing := list(failures)[:_MOST_REMEMBERED]) != known:
            context.remember(_FAILING, failing or None)
    if failures:
        raise next(iter(failures.values()))
