"""Oracle's two calls, with its failures turned into the SDK's errors."""

from contextlib import suppress
from typing import Any

from adapters.oracle_ihub.settings import OracleSettings
from adapters.oracle_ihub.wire import EventReply, Json, StatusReply
from hub.domain import parse_json
from hub.sdk import Http, OutcomeUnknown, Refused, Reply, Unavailable


class StatusUnavailable(Unavailable):
    """Oracle is there and has given a token, but its status service turns the call away."""


async def post_events(settings: OracleSettings, http: Http, request: Json) -> str | None:
    """Returns the id of the case that Oracle names, if it names one."""
    url = settings.url.at("{instance}/event", instance=settings.instance)
    reply = await http.request("POST", url, auth=settings.auth, json=request, accept=range(400, 500))
    # The events are there, from an attempt that we know nothing of, and Oracle does not say in which case.
    if _failed(reply) and "already exist" in reply.text.lower():
        raise OutcomeUnknown("Oracle already has one of these events, and does not say in which case")
    return _checked(reply).parse(EventReply).case


async def get_statuses(settings: OracleSettings, http: Http, cases: list[str]) -> list[Any]:
    url = settings.url.at(settings.status_path)
    reply = await http.request("POST", url, auth=settings.auth, json={"caseId": cases}, accept=(401, 408, 503))
    if isinstance(error := reply.error(), Unavailable) and reply.status >= 400:
        raise StatusUnavailable(str(error), error.retry_after)
    return _checked(reply).parse(StatusReply).result


def _checked(reply: Reply) -> Reply:
    if reply.status >= 400:
        raise reply.error()
    if _failed(reply):
        raise Refused(f"HTTP {reply.status}, but Oracle reports a failure: {reply.text[:600]}", reply.status)
    return reply


def _failed(reply: Reply) -> bool:
    """Oracle can put a failure inside a 200."""
    with suppress(ValueError):
        if isinstance(body := parse_json(reply.body), dict) and body.get("STATUS") in ("ERROR", "FAILED"):
            return True
    return reply.status >= 400
