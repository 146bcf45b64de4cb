"""Catching up on the reviews whose push was missed.

Thredd lists the notifications from a date until now, up to a count, and has no way to ask for the next page. Neither
the order nor the largest count is documented. So a full list is asked for again with a larger count, and then from a
later date. A day that may have more than Thredd gave is a finding.
"""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from hashlib import blake2b
from typing import Any

from adapters.thredd.api import Api
from adapters.thredd.webhooks import NOTIFICATIONS, WEBHOOKS, registered
from adapters.thredd.wire import REVIEW_EVENT, ListedNotification, NotificationPage
from hub.domain import dump_json
from hub.sdk import Finding, Refused

_COUNTS = (100, 500, 1000, 5000, 10_000)
_DAY = timedelta(days=1)
_CLOCK_SKEW = timedelta(minutes=10)


@dataclass(frozen=True)
class _Listing:
    entries: list[Any]
    is_cut: bool

    @property
    def times(self) -> list[datetime]:
        found = []
        for entry in self.entries:
            with suppress(ValueError):  # the channel quarantines what it cannot read
                moment = ListedNotification.model_validate(entry).createdTime
                found.append(moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC))
        return found


async def catch_up(api: Api) -> None:
    """A webhook that Thredd refuses, as one that was deleted, does not stop the others."""
    refusal = None
    for webhook_id in [api.settings.webhook.id] if api.settings.webhook.id else await registered(api):
        try:
            await _catch_up_on(webhook_id, api)
        except Refused as error:
            refusal = error
    if refusal:
        raise refusal


async def _catch_up_on(webhook_id: str, api: Api) -> None:
    context, settings = api.context, api.settings.webhook
    path = f"{WEBHOOKS}/{{id}}/events/{REVIEW_EVENT}/notifications"
    url = (settings.api_url or api.settings.url).at(path, id=webhook_id)
    key, today = f"catch-up:{webhook_id}", context.created_at.astimezone(UTC).date()
    before = await context.recall(key) or {"from": str(today - settings.catch_up_days * _DAY), "in_doubt": []}
    in_doubt = sorted(map(str, await _read_from(date.fromisoformat(before["from"]), today, url, api)))
    for day in set(in_doubt).symmetric_difference(each for each in before["in_doubt"] if each >= before["from"]):
        summary = f"Thredd may not have listed all reviews since {day}, so one whose push was missed may be lacking."
        finding = Finding(kind="reviews_not_listed", key=day, summary=summary, resolved=day not in in_doubt)
        context.report(finding)
    # The next poll begins a day early, since Thredd's dates may be of another zone.
    if (now := {"from": str(today - _DAY), "in_doubt": in_doubt}) != before:
        context.remember(key, now)


async def _read_from(day: date, today: date, url: str, api: Api) -> set[date]:
    """Submits what the last poll did not show. Returns the days that may be incomplete."""
    context, in_doubt, key = api.context, set(), f"notifications-seen:{url}"
    seen = set(await context.recall(key) or ())
    listed: set[str] = set()
    ended_on = None
    while day <= today and (listing := await _list(day, url, api)).entries:
        page = {blake2b(dump_json(each), digest_size=12).hexdigest(): each for each in listing.entries}
        if fresh := [each for digest, each in page.items() if digest not in seen and digest not in listed]:
            context.submit(NOTIFICATIONS, fresh)
            await context.commit()
        times = listing.times
        if ended_on and page.keys() - listed and any(each < context.created_at - _CLOCK_SKEW for each in times):
            in_doubt.add(ended_on)  # the list before should have had these too, so it was cut without a sign
        listed.update(page)
        last = max(times).date() if times else day
        if listing.is_cut and not (last > day and times == sorted(times)):
            in_doubt.add(day)
        ended_on = day if last <= day else None
        day = max(min(last, today), day + _DAY)
    if listed != seen:
        context.remember(key, sorted(listed))
    return in_doubt


async def _list(day: date, url: str, api: Api) -> _Listing:
    entries: list[Any] = []
    for count in _COUNTS:
        try:
            reply = await api.request("GET", url, params={"from": str(day), "count": count})
        except Refused as error:
            if entries and error.status in (400, 422):  # the count is above Thredd's limit
                break
            raise
        shorter, entries = entries, reply.parse(NotificationPage).content
        if len(entries) < count:
            return _Listing(entries, is_cut=bool(shorter) and len(entries) <= len(shorter))
    return _Listing(entries, is_cut=True)
