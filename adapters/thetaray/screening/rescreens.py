"""The matches of ongoing monitoring, one alert for each customer and request."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from hashlib import sha256
from typing import Any, Self
from urllib.parse import unquote

from pydantic import AwareDatetime, Field, model_validator

from adapters.thetaray.layout import dig
from adapters.thetaray.manifest import CHECK_RESCREEN, IDENTIFY_CUSTOMER
from adapters.thetaray.screening.ids import RequestId, actor_id, alert_id
from adapters.thetaray.screening.matches import match_alert, read_results
from adapters.thetaray.settings import Screening
from adapters.thetaray.wire import Key, Many, moment
from hub.domain import Alert, Subject, describe, dump_json
from hub.sdk import Context, Finding, Item, Refused, Rejected, Settings, Site, Task, Wire, read_each

CUSTOMERS = "rescreened_customers"

_LATEST_REPEAT = timedelta(hours=12)  # half of a daily cadence
_POLLING_URL = re.compile(r"/investigation/status/(?:extended/)?([^/?#]+)/?(?:[?#]|$)")


class _Rescreened(Wire):
    customerId: Key
    pollingUrl: str | None = None


class _Rescreen(Wire):
    operationId: str | None = None
    """It is in ThetaRay's sample, but not in its list of attributes."""
    timestamp: str | None = None
    customersRescreened: Any = None
    failedRescreens: int | None = None
    matchesFound: Any = None
    profile: str | None = None
    matchDetails: Many[Any] = Field(default_factory=list)

    @model_validator(mode="after")
    def _is_a_rescreen(self) -> Self:
        if not self.model_fields_set & {"operationId", "customersRescreened", "failedRescreens", "matchDetails"}:
            raise ValueError("has none of the attributes of a rescreen")
        return self

    def id_of(self, details: list[Any]) -> str:
        """The timestamp is that of the sending, so a repeat bears a new one."""
        content = [self.profile, sorted(json.dumps(each, sort_keys=True, default=str) for each in details)]
        return self.operationId or sha256(dump_json(content)).hexdigest()[:32]


class Unidentified(Settings):
    alert: Key = Field(description="The alert's `source_id`.")
    customer_id: Key = Field(description="ThetaRay's id for the customer.")


class Unnumbered(Settings):
    alert: Key = Field(description="The alert's `source_id`.")
    sent_at: AwareDatetime = Field(description="When ThetaRay sent the match.")


class _Identified(Wire):
    alert: Key
    id: Key


def read_rescreen(screening: Screening, site: Site, message: Any) -> Iterator[Item]:
    run = _Rescreen.model_validate(message)
    grouped: dict[tuple[str, str | None], list[Any]] = defaultdict(list)
    for number, detail in enumerate(run.matchDetails, 1):
        try:
            about = _Rescreened.model_validate(detail)
            grouped[about.customerId, _request_id_in(about.pollingUrl)].append(detail)
        except ValueError as error:
            yield Rejected(f"match {number}", describe(error))
    if run.matchesFound not in (None, 0, "0", "") and not run.matchDetails:
        yield Rejected("matchDetails", "is empty, although matchesFound says that there are matches")
    elif str(run.matchesFound).isdecimal() and int(run.matchesFound) > len(run.matchDetails):
        summary = "A rescreen counts more matches than it lists. Look for the others in ThetaRay."
        counts = {"counted": int(run.matchesFound), "listed": len(run.matchDetails)}
        yield Finding(kind="matches_missing", key=run.id_of(run.matchDetails), summary=summary, details=counts)
    customers_under = Counter(request_id for _, request_id in grouped)

    def read_customer(key: tuple[str, str | None]) -> Iterator[Item]:
        (customer, request_id), details = key, grouped[key]
        if customers_under[request_id] > 1:  # two customers must never share an alert, or a decision
            request_id = None
        source_id = alert_id(request_id or f"{run.id_of(details)}/{customer}")
        extra = {"request_id": request_id, "rescreen": run.operationId, "match_results": details}
        actor = actor_id(customer) if screening.customer_ids == "ours" else None
        found, at = read_results(details), moment(run.timestamp, site)
        yield from match_alert(source_id, "customer", actor, found, extra | {"profile": run.profile}, at)
        if at and not (request_id or run.operationId or all(dig(each, "dateOfUpload") for each in details)):
            sent = {"alert": source_id, "sent_at": at.isoformat()}
            yield Task(command=CHECK_RESCREEN.name, key=f"{source_id}/{at.timestamp()}", params=sent)
        if actor is None:
            params = {"alert": source_id, "customer_id": customer}
            yield Task(command=IDENTIFY_CUSTOMER.name, key=source_id, params=params)

    yield from read_each(grouped, read_customer, "customer")
    if run.failedRescreens:
        summary = f"ThetaRay failed to rescreen {run.failedRescreens} customers."
        sent_at = moment(run.timestamp, site)
        key = run.id_of([sent_at and sent_at.date(), run.failedRescreens])  # tomorrow's failure is another
        yield Finding(kind="rescreens_failed", key=key, summary=summary, details={"profile": run.profile})


async def check_rescreen(params: Unnumbered, context: Context) -> dict[str, bool]:
    """With no id and no date of its list, a new match looks like an old one. Only the time between them tells."""
    alert = await context.find(Alert, params.alert)
    if alert is None:
        raise Refused("there is no such alert")
    key = f"rescreen_sent/{alert.id}"
    first = await context.recall(key)
    if first is None:
        context.remember(key, params.sent_at.isoformat())
    in_doubt = first is not None and abs(params.sent_at - datetime.fromisoformat(first)) > _LATEST_REPEAT
    if in_doubt:
        summary = "A later rescreen gave this match again, with no id or date. Check in ThetaRay whether it is new."
        day = f"{alert.id}/{params.sent_at.date()}"
        context.report(Finding(kind="match_in_doubt", key=day, summary=summary, record_ids=(alert.id,)))
    return {"in_doubt": in_doubt}


async def identify_customer(screening: Screening, params: Unidentified, context: Context) -> dict[str, str]:
    if await context.find(Alert, params.alert) is None:
        raise Refused("there is no such alert")
    url = screening.url.at("/customer/{id}", id=params.customer_id)
    sent_id = dig((await context.http.request("GET", url, auth=screening)).json(), "result.customerData.id")
    if not sent_id:
        raise Refused("ThetaRay's record of this customer has no id")
    context.submit(CUSTOMERS, {"alert": params.alert, "id": sent_id})
    return {"actor": actor_id(str(sent_id))}


def read_identified(message: Any) -> Iterator[Alert]:
    found = _Identified.model_validate(message)
    yield Alert(source_id=found.alert, kind="customer_screening", subjects=(Subject(actor_id=actor_id(found.id)),))


def _request_id_in(polling_url: str | None) -> str | None:
    """The address is only read, never called. An id of the hub's own would tie a new match to an old decision."""
    found = _POLLING_URL.search(polling_url or "")
    return unquote(found[1]) if found and not RequestId.parse(unquote(found[1])) else None
