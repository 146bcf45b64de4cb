"""ThetaRay's S3 bucket.

botocore only signs. The request goes through the hub's HTTP port, and so gets the connection's TLS, proxy, rate limit
and sending mark, with none of boto's retries, redirects or searching for credentials.
"""

import asyncio
from collections.abc import Container
from dataclasses import dataclass
from hashlib import sha256
from urllib.parse import quote

from adapters.thetaray.manifest import ROTATE_S3_SECRET
from adapters.thetaray.settings import Rotation, Storage
from adapters.thetaray.wire import Key
from hub.sdk import Context, Finding, OutcomeUnknown, Refused, Reply, Settings, Unavailable, Wire

_KEYS = "storage/keys"
_IN_DOUBT = (
    "A rotation of the S3 secret has no known outcome. Rotate again; if the old keys are refused, get new ones from "
    "ThetaRay's support and put them in the configuration."
)


class NoParams(Settings):
    pass


class _NewKeys(Wire):
    newAccessKey: Key
    newSecretKey: Key


class _Keys(Wire):
    replaces: str
    """A digest of the configured keys. Once an operator configures others, those win."""
    access: str
    secret: str
    rotation: str | None = None
    """The work that obtained these keys."""
    in_doubt: bool = False


@dataclass(frozen=True)
class Bucket:
    storage: Storage

    async def request(
        self, context: Context, method: str, key: str, content: bytes | None = None, accept: Container[int] = ()
    ) -> Reply:
        keys = await self._keys(context)
        url = f"{self.storage.url.rstrip('/')}/{quote(f'{self.storage.bucket}/{key}')}"
        headers = await asyncio.to_thread(self._sign, keys, method, url, content)
        try:
            return await context.http.request(method, url, headers=headers, content=content, accept=accept)
        except Refused as error:
            if error.status != 403:
                raise
            # S3's 401. Its body is left out, since it repeats the access key.
            raise Unavailable(_IN_DOUBT if keys.in_doubt else "HTTP 403: the bucket refuses the keys") from None

    async def probe(self, context: Context) -> None:
        await self.request(context, "HEAD", "")

    async def rotate(self, rotation: Rotation, params: NoParams, context: Context) -> dict[str, bool]:
        """The intent is committed before the call. The secret is kept in encrypted memory, never in a result."""

        async def send() -> None:
            old = await self._keys(context)
            context.remember(_KEYS, old.model_dump() | {"in_doubt": True})
            try:
                new = await _exchange(rotation, old, context)
            except OutcomeUnknown:
                context.report(_doubt(resolved=False))
                raise
            except (Refused, Unavailable):
                context.remember(_KEYS, old.model_dump())
                raise
            keys = _Keys(replaces=old.replaces, access=new.newAccessKey, secret=new.newSecretKey, rotation=context.id)
            context.remember(_KEYS, keys.model_dump())
            context.report(_doubt(resolved=True))

        await context.step(ROTATE_S3_SECRET, send)
        return {"rotated": (await self._keys(context)).rotation == context.id}

    async def _keys(self, context: Context) -> _Keys:
        access, secret = self.storage.access_key.reveal(), self.storage.secret_key.reveal()
        digest = sha256(f"{access}\n{secret}".encode()).hexdigest()
        held = await context.recall(_KEYS)
        if held and held["replaces"] == digest:
            return _Keys.model_validate(held)
        return _Keys(replaces=digest, access=access, secret=secret)

    def _sign(self, keys: _Keys, method: str, url: str, content: bytes | None) -> dict[str, str]:
        from botocore.auth import S3SigV4Auth  # slow to import, and few connections need it
        from botocore.awsrequest import AWSRequest
        from botocore.credentials import Credentials

        request = AWSRequest(method, url, data=content)
        S3SigV4Auth(Credentials(keys.access, keys.secret), "s3", self.storage.region).add_auth(request)
        return dict(request.headers)


async def _exchange(rotation: Rotation, old: _Keys, context: Context) -> _NewKeys:
    body = {"solution": rotation.solution, "accessKey": old.access, "secretKey": old.secret}
    url = rotation.url.at("/config/rotate-s3-creds")
    reply = await context.http.request("POST", url, auth=rotation.auth, json=body, accept=range(300, 600))
    if reply.status == 401:
        raise Refused("HTTP 401: ThetaRay refuses the present S3 keys", 401)
    if reply.status >= 300:  # without its body, which may quote the request
        raise Reply(reply.status, reply.headers, b"").error()
    return reply.parse(_NewKeys)


def _doubt(*, resolved: bool) -> Finding:
    return Finding(kind="rotation_in_doubt", key="s3", summary=_IN_DOUBT, resolved=resolved)
