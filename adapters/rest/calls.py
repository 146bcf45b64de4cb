"""From a table's expressions to a request, with each value escaped for the place where it goes."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from adapters.rest.parts import Change, Request
from adapters.rest.settings import RestSettings
from hub.domain import dump_json, parse_json
from hub.sdk import AdapterError, Context, MissingField, Operation, OutcomeUnknown, Refused, Reply, Scope

_HEADER_NAME = re.compile(r"[A-Za-z0-9_-]+")
_NOT_FOR_A_MAPPING = ("host", "content-length", "transfer-encoding", "connection")
_SEE_OTHER = (302, 303)
_NOT_IN_A_HEADER = re.compile(r"[^ -~]+")


class Unmappable(MissingField):
    """The work goes on when a record that it rests on arrives or changes."""

    def __init__(self, message: str) -> None:
        Refused.__init__(self, message)


@dataclass(frozen=True)
class Call:
    method: str
    address: str
    query: tuple[tuple[str, str], ...]
    headers: Mapping[str, str]
    body: bytes | None
    accept: tuple[int, ...]
    values: object
    """All that the expressions gave, before it was escaped."""

    def at(self, link: str) -> "Call":
        return replace(self, address=link.partition("?")[0], query=_pairs_in(link))


@contextmanager
def failing_as(kind: type[AdapterError]) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise kind(str(error)) from None


def call_for(settings: RestSettings, request: Request, scope: Scope) -> Call:
    assert settings.url
    with failing_as(Unmappable):
        values = [_as_text(scope.value("path", each)) for each in request.path.values]
        query, headers = scope.table("query", request.query), scope.table("headers", request.headers)
        content = scope.value("json", request.body) if request.body else scope.table("form", request.form)
        if any(value in ("", ".", "..") for value in values):
            raise scope.fault("path", "a value is empty or only dots, so the address would be another thing's")
        if not all(_HEADER_NAME.fullmatch(name) and name.lower() not in _NOT_FOR_A_MAPPING for name in headers):
            raise scope.fault("headers", "holds a name that no header can have here")
    escaped = [quote(value, safe="") for value in values]
    path = "".join(fixed + value for fixed, value in zip(request.path.fixed, [*escaped, ""], strict=True))
    address = f"{settings.url.rstrip('/')}/{path.lstrip('/')}" if path else settings.url
    body, own = None, {}
    if request.body:
        body, own = dump_json(content), {"content-type": "application/json"}
    elif request.form:
        body, own = urlencode(_pairs(content)).encode(), {"content-type": "application/x-www-form-urlencoded"}
    for name, value in (*settings.headers.items(), *headers.items()):
        own[name.lower()] = _NOT_IN_A_HEADER.sub(lambda found: quote(found[0]), _as_text(value))
    pairs = (*_pairs_in(address), *_pairs(query))
    return Call(request.verb, address.partition("?")[0], pairs, own, body, request.accept, [values, query, content])


async def send(settings: RestSettings, call: Call, context: Context) -> Reply:
    query = [pair for pair in call.query if pair[0] not in settings.secret_query]
    query += [(name, secret.reveal()) for name, secret in settings.secret_query.items()]
    headers = {**call.headers, **{name: secret.reveal() for name, secret in settings.secret_headers.items()}}
    address = f"{call.address}?{urlencode(query, quote_via=quote)}" if query else call.address
    more: dict[str, Any] = {"headers": headers, "content": call.body, "accept": call.accept}
    return await context.http.request(call.method, address, auth=settings.auth, **more)


async def change(settings: RestSettings, request: Change, call: Call, scope: Scope, context: Context) -> Reply:
    """Some systems answer 200 to everything, and say in the reply whether they did it."""
    reply = await send(settings, replace(call, accept=(*call.accept, *_SEE_OTHER)), context)
    if reply.status in _SEE_OTHER and reply.status not in request.accept:
        raise OutcomeUnknown(f"HTTP {reply.status}, which is how some systems say that it is done: see accept")
    if request.ok and reply.status not in request.accept:
        with failing_as(OutcomeUnknown):
            is_ok = scope.having(reply=reply.json()).truth("ok", request.ok)
        if not is_ok:
            raise Refused(f"{scope.key}.ok is false: {' '.join(reply.text[:600].split())}", reply.status)
    return reply


def as_configured(operation: Operation, request: Change) -> Operation:
    return replace(operation, repeat_safe=request.is_repeat_safe)


def content_of(reply: Reply) -> Any:
    return reply.json() if reply.body.strip() and reply.status not in _SEE_OTHER else None


def _pairs_in(address: str) -> tuple[tuple[str, str], ...]:
    return tuple(parse_qsl(urlsplit(address).query, keep_blank_values=True))


def _pairs(table: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A list repeats its name."""
    return [
        (name, _as_text(each)) for name, some in table.items() for each in (some if isinstance(some, list) else [some])
    ]


def _as_text(value: object) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    text = dump_json(value)
    return str(parse_json(text)) if text.startswith(b'"') else text.decode()
