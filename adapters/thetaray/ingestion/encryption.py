"""Envelope encryption of a file: a new AES key each time, wrapped by an RSA key that ThetaRay can unwrap."""

import os
from base64 import b64encode, urlsafe_b64decode, urlsafe_b64encode
from binascii import Error as Base64Error

from adapters.thetaray.settings import KeyVault, PublicKey
from hub.domain import dump_json
from hub.sdk import Context, Refused, Wire


class _Wrapped(Wire):
    kid: str
    value: str


async def encrypt(content: bytes, wrapper: PublicKey | KeyVault, context: Context) -> tuple[bytes, bytes]:
    """The file as IV, ciphertext and tag, and the JSON of its wrapped key."""
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM  # slow to import, and few connections need it

    key, iv = os.urandom(32), os.urandom(16)
    if isinstance(wrapper, PublicKey):
        key_id, wrapped = wrapper.key_id, _wrap_here(key, wrapper)
    else:
        key_id, wrapped = await _wrap_in_vault(key, wrapper, context)
    key_file = dump_json({"key_id": key_id, "encrypted_key": b64encode(wrapped).decode()})
    return iv + AESGCM(key).encrypt(iv, content, None), key_file


def _wrap_here(key: bytes, wrapper: PublicKey) -> bytes:
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import padding, rsa

    try:
        public = serialization.load_pem_public_key(wrapper.public_key.reveal().encode())
    except ValueError:
        public = None
    if not isinstance(public, rsa.RSAPublicKey):
        raise Refused("upload.encryption.public_key is not an RSA public key in PEM form")
    # Key Vault's RSA-OAEP, with which ThetaRay unwraps, is defined with SHA-1.
    return public.encrypt(key, padding.OAEP(padding.MGF1(hashes.SHA1()), hashes.SHA1(), None))


async def _wrap_in_vault(key: bytes, vault: KeyVault, context: Context) -> tuple[str, bytes]:
    """The reply names the version of the key that was used, so the key can be rotated at any time."""
    body = {"alg": "RSA-OAEP", "value": urlsafe_b64encode(key).decode().rstrip("=")}
    url, version = vault.key_url.at("/wrapkey"), {"api-version": "7.4"}
    reply = (await context.http.request("POST", url, auth=vault.auth, params=version, json=body)).parse(_Wrapped)
    try:
        return reply.kid, urlsafe_b64decode(reply.value + "==")
    except Base64Error:
        raise Refused("the key vault's wrapped key is not Base64") from None
