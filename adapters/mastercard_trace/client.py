"""Requests to Trace, with its errors turned into the SDK's."""

from collections.abc import Mapping
from dataclasses import dataclass

from adapters.mastercard_trace import wire
from adapters.mastercard_trace.identity import AlertType
from adapters.mastercard_trace.settings import TraceSettings
from hub.domain import parse_json
from hub.sdk import AdapterError, Context, Refused, Reply, Site, Unavailable

Query = Mapping[str, str | int | bool | None]

_ERRORS = range(400, 600)


@dataclass(frozen=True)
class Client:
    settings: TraceSettings
    site: Site

    async def get(self, context: Context, url: str, query: Query, media_type: str = "application/json") -> Reply:
        headers, auth = {"accept": media_type}, self.settings.auth
        return _checked(
            await context.http.request("GET", url, auth=auth, params=query, headers=headers, accept=_ERRORS)
        )

    async def post(self, context: Context, path: str, body: object) -> Reply:
        url = self.settings.url.at(path)
        return _checked(await context.http.request("POST", url, auth=self.settings.auth, json=body, accept=_ERRORS))

    async def page(self, context: Context, feed: str, query: Query) -> Reply:
        url = self.settings.url.at("/alerts/{feed}", feed=feed)
        return await self.get(context, url, {**query, **self._scope(feed)})

    async def alert(self, context: Context, alert_type: AlertType, alert_id: str) -> Reply:
        feed = f"{alert_type}s"
        url = self.settings.url.at("/alerts/{feed}/{id}", feed=feed, id=alert_id)
        return await self.get(context, url, self._scope(feed))

    def _scope(self, feed: str) -> Query:
        return {"include_all_alerts": True} if feed == "networks" and self.settings.include_all_alerts else {}


def _checked(reply: Reply) -> Reply:
    if reply.status in _ERRORS:
        raise _error(reply)
    return reply


def _error(reply: Reply) -> AdapterError:
    """`Recoverable` decides whether to retry, with two exceptions.

    A refused key is never recoverable to Trace, but the work must outlast its mending. And after a 500, 502 or 504
    the outcome stays unknown, since leave to try again does not say that nothing was done.
    """
    error = reply.error()
    try:
        flags = {problem.recoverable for problem in wire.Failure.model_validate(parse_json(reply.body)).errors.problems}
    except ValueError:
        return error
    if flags == {True} and isinstance(error, Refused):
        return Unavailable(str(error))
    if False in flags and isinstance(error, Unavailable) and reply.status not in (401, 429):
        return Refused(str(error), reply.status)
    return error
