"""Vendors' pushes, each under its connection's own inbound authentication."""

from urllib.parse import parse_qsl

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel

from hub.api.exchange import TheHub, json_of, read_body, reply
from hub.config.inbound import TOKEN_SECONDS, InboundHmac, InboundJwt, Push

router = APIRouter(prefix="/v1/inbound", tags=["inbound"])

_ANY_JSON = {"requestBody": {"required": True, "content": {"application/json": {"schema": {}}}}}


class SetAside(BaseModel):
    place: str
    reason: str


class PushReceipt(BaseModel):
    message_id: str
    stored: int
    duplicates: int
    quarantined: list[SetAside]


class InboundToken(BaseModel):
    access_token: str
    token: str
    token_type: str
    expires_in: int


def _refusal() -> HTTPException:
    """The same for an unknown connection, so that a stranger cannot learn which exist."""
    why = "wrong credentials for this connection and channel, or it has no such channel with inbound authentication"
    return HTTPException(401, why, {"WWW-Authenticate": 'Basic realm="inbound"'})


@router.post("/{connection}/token", response_model=InboundToken, openapi_extra=_ANY_JSON)
async def issue_token(hub: TheHub, request: Request, connection: str) -> Response:
    """For inbound authentication of the type `jwt`. Takes `client_id` and `client_secret`, as JSON or a form."""
    known = hub.config.connections.get(connection)
    schemes = [known.settings.inbound, *known.settings.channels.values()] if known else []
    issuers = [scheme for scheme in schemes if isinstance(scheme, InboundJwt)]
    if not issuers:
        raise _refusal()
    body = await read_body(request)
    given = json_of(body) if body.lstrip().startswith(b"{") else dict(parse_qsl(body.decode(errors="replace")))
    for issuer in issuers:
        if token := issuer.issue(connection, str(given.get("client_id")), str(given.get("client_secret"))):
            return reply({"access_token": token, "token": token, "token_type": "Bearer", "expires_in": TOKEN_SECONDS})
    raise _refusal()


@router.post("/{connection}/{channel}", response_model=PushReceipt, openapi_extra=_ANY_JSON)
async def receive(hub: TheHub, request: Request, connection: str, channel: str) -> Response:
    """Answers 200 once the message is committed. Items that cannot be read are quarantined, and the rest go on."""
    known = hub.config.connections.get(connection)
    scheme = known.inbound_for(channel) if known else None
    if known is None or scheme is None:
        raise _refusal()
    signed = await read_body(request) if isinstance(scheme, InboundHmac) else None
    if not scheme.admits(Push(connection, request.headers, request.query_params, signed or b"")):
        raise _refusal()
    body = await read_body(request) if signed is None else signed
    receipt = await request.app.state.turns.receive(hub, known, channel, body)
    if receipt.rejected:
        json_of(body)  # what is not JSON at all is kept too, but the sender is told
    counts = {"stored": receipt.stored, "duplicates": receipt.duplicates}
    return reply({"message_id": receipt.message_id, **counts, "quarantined": receipt.rejected})
