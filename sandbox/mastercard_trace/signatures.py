"""Checking a request that is signed under OAuth 1.0a, with RSA-SHA256 and a hash of the body."""

import base64
import hashlib
import re
import time
from urllib.parse import quote, unquote

from aiohttp import web

from sandbox.mastercard_trace.rules import refusal

_PARAMETER = re.compile(r'(oauth_\w+)="([^"]*)"')
_LEEWAY_SECONDS = 300


class Consumers:
    def __init__(self) -> None:
        self.public_keys: dict[str, str] = {}
        """As PEM, by consumer key."""
        self._nonces: set[str] = set()

    async def verify(self, request: web.Request) -> None:
        stated = {name: unquote(value) for name, value in _PARAMETER.findall(request.headers["authorization"])}
        signature, nonce = stated.pop("oauth_signature", ""), stated.get("oauth_nonce")
        public_key, sent_at = self.public_keys.get(stated.get("oauth_consumer_key", "")), stated.get("oauth_timestamp")
        if public_key is None:
            raise refusal(401, "unknown consumer key")
        if stated.get("oauth_signature_method") != "RSA-SHA256":
            raise refusal(401, "the signature method must be RSA-SHA256")
        if not (sent_at and sent_at.isdecimal() and abs(int(sent_at) - time.time()) <= _LEEWAY_SECONDS):
            raise refusal(401, "the timestamp is not of this moment")
        if stated.get("oauth_body_hash") != base64.b64encode(hashlib.sha256(await request.read()).digest()).decode():
            raise refusal(401, "the hash is not this body's")
        if not _is_signed(_base_string(request, stated), signature, public_key):
            raise refusal(401, "the signature is not valid")
        if not nonce or nonce in self._nonces:
            raise refusal(401, "a nonce works once")
        self._nonces.add(nonce)


def _base_string(request: web.Request, stated: dict[str, str]) -> str:
    encoded = sorted([quote(text, safe="") for text in pair] for pair in [*request.query.items(), *stated.items()])
    address = f"{request.scheme}://{request.host.lower()}{request.raw_path.partition('?')[0]}"
    parameters = "&".join(f"{name}={value}" for name, value in encoded)
    return f"{request.method}&{quote(address, safe='')}&{quote(parameters, safe='')}"


def _is_signed(text: str, signature: str, pem: str) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import padding, rsa

    try:
        key = serialization.load_pem_public_key(pem.encode())
        if not isinstance(key, rsa.RSAPublicKey):
            return False
        key.verify(base64.b64decode(signature), text.encode(), padding.PKCS1v15(), hashes.SHA256())
    except (InvalidSignature, ValueError):
        return False
    return True
