"""The suite's three logins. Each has its own path, and its own place for the token in the reply."""

from collections.abc import Container
from typing import ClassVar

from pydantic import AliasPath, Field

from hub.sdk import Context, Http, Reply, Secret, Token, TokenAuth, Url, Wire

_JSON_IN_UTF8 = {"content-type": "application/json; charset=UTF-8"}  # screening demands the charset


class _CenterToken(Wire):
    result: str


class _GatewayToken(Wire):
    token: str = Field(validation_alias=AliasPath("result", "token"))
    minutes: float = Field(default=5, validation_alias=AliasPath("result", "expirationInMinutes"))


class _ScreeningToken(Wire):
    token: str


class _Login(TokenAuth):
    url: Url

    async def probe(self, context: Context) -> None:
        await self.login(context.http)


class InvestigationCenter(_Login):
    username: str
    password: Secret

    async def login(self, http: Http) -> Token:
        body = {"username": self.username, "password": self.password.reveal()}
        reply = await http.request("POST", self.url.at("/ic-be/api/security/login"), json=body)
        return Token.from_jwt(reply.parse(_CenterToken).result)


class Gateway(_Login):
    solution: str
    client_id: str | None = None
    client_secret: Secret

    async def login(self, http: Http) -> Token:
        client_id = self.client_id or f"platform-ingestion-{self.solution}"
        body = {"clientId": client_id, "clientSecret": self.client_secret.reveal()}
        reply = (await http.request("POST", self.url.at("/auth"), json=body)).parse(_GatewayToken)
        return Token.from_jwt(reply.token, reply.minutes * 60)


class ScreeningLogin(_Login):
    refusals: ClassVar[tuple[int, ...]] = (401, 403)  # polling says 403 of an expired token
    client_secret: Secret

    async def login(self, http: Http) -> Token:
        """The token may come from ThetaRay's cache with seconds left, whatever `expirationInMinutes` says."""
        body = {"clientSecret": self.client_secret.reveal()}
        reply = await http.request("POST", self.url.at("/security/accessToken"), headers=_JSON_IN_UTF8, json=body)
        return Token.from_jwt(reply.parse(_ScreeningToken).token)

    async def post(self, http: Http, path: str, body: object, accept: Container[int] = ()) -> Reply:
        return await http.request("POST", self.url.at(path), auth=self, headers=_JSON_IN_UTF8, json=body, accept=accept)
