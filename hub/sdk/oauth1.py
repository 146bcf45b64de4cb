"""OAuth 1.0a without a token (RFC 5849), signed with RSA over a hash of the body, as Mastercard's APIs want it."""

import secrets
import time
from base64 import b64encode
from collections.abc import Mapping
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING, Literal, Self
from urllib.parse import parse_qsl, quote, urlsplit

from pydantic import model_validator

from hub.sdk.errors import Unavailable
from hub.sdk.http import Http, Signing
from hub.sdk.keyfiles import read_key, read_pkcs12
from hub.sdk.settings import FilePath, Secret, Settings

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey


class OAuth1Auth(Settings, Signing):
    type: Literal["oauth1"] = "oauth1"
    consumer_key: str
    private_key: Secret | None = None
    pkcs12: FilePath | None = None
    password: Secret | None = None

    @model_validator(mode="after")
    def _has_one_key(self) -> Self:
        if (self.private_key is None) == (self.pkcs12 is None):
            raise ValueError("give either private_key or pkcs12")
        return self

    @cached_property
    def signing_key(self) -> "RSAPrivateKey":
        """Raises `ValueError` if it cannot be read."""
        from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

        if self.private_key:
            key = read_key(self.private_key.reveal().encode(), self.password)
        else:
            assert self.pkcs12
            key = read_pkcs12(self.pkcs12, self.password)[0]
        if not isinstance(key, RSAPrivateKey):
            raise ValueError("the private key is no RSA key")
        return key

    async def headers(self, http: Http) -> Mapping[str, str]:
        return {}

    def discard(self, http: Http, sent: Mapping[str, str], status: int) -> bool:
        return False

    def sign(self, method: str, url: str, headers: Mapping[str, str], body: bytes) -> Mapping[str, str]:
        from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
        from cryptography.hazmat.primitives.hashes import SHA256

        own = {
            "oauth_consumer_key": self.consumer_key,
            "oauth_nonce": secrets.token_hex(16),
            "oauth_signature_method": "RSA-SHA256",
            "oauth_timestamp": str(int(time.time())),
            "oauth_version": "1.0",
        }
        parts = urlsplit(url)
        signed = parse_qsl(parts.query, keep_blank_values=True)
        if headers.get("content-type", "").startswith("application/x-www-form-urlencoded"):
            signed += parse_qsl(body.decode(), keep_blank_values=True)
        else:
            own["oauth_body_hash"] = b64encode(sha256(body).digest()).decode()
        pairs = sorted((_escaped(name), _escaped(value)) for name, value in (*signed, *own.items()))
        address = f"{parts.scheme}://{parts.netloc}{parts.path or '/'}"
        base = "&".join(map(_escaped, (method.upper(), address, "&".join(map("=".join, pairs)))))
        try:
            own["oauth_signature"] = b64encode(self.signing_key.sign(base.encode(), PKCS1v15(), SHA256())).decode()
        except ValueError as error:  # the work must still be there when the key is mended
            raise Unavailable(f"cannot sign the request: {error}") from None
        return {"authorization": "OAuth " + ",".join(f'{name}="{_escaped(value)}"' for name, value in own.items())}


def _escaped(text: str) -> str:
    return quote(text, safe="")
