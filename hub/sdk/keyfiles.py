"""Private keys and certificates in the forms that a bank's key management hands out. No error quotes a key."""

from pathlib import Path
from typing import TYPE_CHECKING

from hub.sdk.settings import Secret

if TYPE_CHECKING:  # slow to import, and few connections need it
    from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
    from cryptography.x509 import Certificate


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"{path.name}: {error.strerror}") from None


def read_certificates(path: Path) -> "list[Certificate]":
    from cryptography import x509

    content = read_file(path)
    try:
        is_pem = b"-----BEGIN" in content
        return x509.load_pem_x509_certificates(content) if is_pem else [x509.load_der_x509_certificate(content)]
    except (ValueError, x509.InvalidVersion):
        raise ValueError(f"{path.name} holds no certificate that can be read") from None


def read_key(pem: bytes, password: Secret | None) -> "PrivateKeyTypes":
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    is_encrypted = b"ENCRYPTED" in pem
    if is_encrypted and password is None:
        raise ValueError("the private key is encrypted, and needs a password")
    word = password.reveal().encode() if password and is_encrypted else None
    try:
        return load_pem_private_key(pem, word)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        why = "the password does not open the private key" if is_encrypted else "there is no private key in PEM form"
        raise ValueError(why) from None


def read_pkcs12(path: Path, password: Secret | None) -> "tuple[PrivateKeyTypes, list[Certificate]]":
    """The key's own certificate comes first."""
    from cryptography.hazmat.primitives.serialization.pkcs12 import load_key_and_certificates

    content, word = read_file(path), password.reveal().encode() if password else None
    try:
        key, own, chain = load_key_and_certificates(content, word)
    except ValueError:
        raise ValueError(f"{path.name} is no PKCS#12 file, or the password does not open it") from None
    if key is None or own is None:
        raise ValueError(f"{path.name} does not hold a private key with its certificate")
    return key, [own, *chain]
