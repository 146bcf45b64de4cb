"""A connection's certificates and proxy, and what is wrong with them."""

import re
import secrets
import ssl
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from tempfile import NamedTemporaryFile
from typing import TYPE_CHECKING, NamedTuple, Self
from urllib.parse import quote

from pydantic import model_validator
from pyreqwest.client import ClientBuilder
from pyreqwest.exceptions import BuilderError

from hub.sdk.keyfiles import read_certificates, read_file, read_key, read_pkcs12
from hub.sdk.settings import FilePath, Secret, Settings

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
    from cryptography.x509 import Certificate

_NOTICE = timedelta(days=30)
_CERTIFICATE = re.compile(rb"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)


class Expiry(NamedTuple):
    what: str
    at: datetime

    @property
    def is_near(self) -> bool:
        return self.at - datetime.now(UTC) < _NOTICE

    def __str__(self) -> str:
        return f"{self.what} {'expired' if self.at < datetime.now(UTC) else 'expires'} on {self.at:%Y-%m-%d}"


@dataclass(frozen=True)
class Certificates:
    """In PEM. Each is empty where the settings give none."""

    authorities: tuple[bytes, ...] = ()
    """To trust beside the system's."""
    chain: bytes = b""
    key: bytes = field(default=b"", repr=False)

    def ssl_context(self) -> ssl.SSLContext:
        context = ssl.create_default_context()
        for authority in self.authorities:
            context.load_verify_locations(cadata=authority.decode())
        if self.key:
            from cryptography.hazmat.primitives import serialization as pem

            # Python reads a key only from a file, so it is there under a password that nobody keeps.
            password, key = secrets.token_hex().encode(), pem.load_pem_private_key(self.key, None)
            locked = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.BestAvailableEncryption(password))
            with NamedTemporaryFile() as file:
                file.write(self.chain + locked)
                file.flush()
                context.load_cert_chain(file.name, password=password)
        return context


class ProxyLogin(Settings):
    username: str
    password: Secret


def proxy_address(url: str | None, login: ProxyLogin | None) -> str | None:
    if url is None or login is None:
        return url
    return url.replace("://", f"://{quote(login.username, safe='')}:{quote(login.password.reveal(), safe='')}@", 1)


class Tls(Settings):
    """A private certificate authority to trust, and a client certificate for mutual TLS.

    Its methods raise `ValueError` if a file is missing or is not what its setting says.
    """

    ca: FilePath | None = None
    cert: FilePath | None = None
    key: FilePath | None = None
    pkcs12: FilePath | None = None
    password: Secret | None = None

    @model_validator(mode="after")
    def _has_one_whole_identity(self) -> Self:
        if self.key and not self.cert:
            raise ValueError("key needs cert")
        if self.pkcs12 and self.cert:
            raise ValueError("give pkcs12 or cert, and not both")
        if self.password and not self.has_identity:
            raise ValueError("password needs cert or pkcs12")
        return self

    @property
    def has_identity(self) -> bool:
        return bool(self.cert or self.pkcs12)

    def in_pem(self) -> Certificates:
        if not (self.ca or self.has_identity):
            return Certificates()
        from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

        authorities = _CERTIFICATE.findall(read_file(self.ca)) if self.ca else []
        if self.ca and not authorities:
            authorities = [each.public_bytes(Encoding.PEM) for each in read_certificates(self.ca)]
        if not self.has_identity:
            return Certificates(tuple(authorities))
        key, chain = self._identity()
        plain = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        return Certificates(tuple(authorities), b"".join(each.public_bytes(Encoding.PEM) for each in chain), plain)

    def applied_to(self, builder: ClientBuilder) -> ClientBuilder:
        own = self.in_pem()
        for authority in own.authorities:
            builder = builder.add_root_certificate_pem(authority)
        return builder.identity_pem(own.chain + own.key) if own.key else builder

    def check_files(self) -> None:
        if self.ca:
            read_certificates(self.ca)
        if self.has_identity:
            self._identity()

    def obstacles(self, hosts: Collection[str]) -> Iterator[str]:
        """Why files that can be read will still not get a call through to these hosts."""
        own = self._identity()[1][0] if self.has_identity else None
        if own and own.version.name == "v1":
            yield "the client certificate is of X.509 version 1, which cannot be used: have it issued with extensions"
        else:
            try:
                self.applied_to(ClientBuilder()).build()
            except BuilderError as error:
                yield f"no client can be built with these files: {_last_cause(error)}"
        for authority in read_certificates(self.ca) if self.ca else ():
            if host := _host_served_by(authority, hosts):
                yield (
                    f"ca is the certificate of {host} itself, but is marked as an authority's (CA:TRUE), and a server"
                    " is not trusted with such a one: have it issued with CA:FALSE, or by an authority"
                )

    def expiries(self) -> list[Expiry]:
        """A bundle of authorities may keep old ones, so it lasts as long as its last."""
        found = []
        if self.has_identity:
            found.append(Expiry("the client certificate", self._identity()[1][0].not_valid_after_utc))
        if self.ca:
            last = max(each.not_valid_after_utc for each in read_certificates(self.ca))
            found.append(Expiry("the certificate in ca", last))
        return found

    def _identity(self) -> "tuple[PrivateKeyTypes, list[Certificate]]":
        if self.pkcs12:
            return read_pkcs12(self.pkcs12, self.password)
        assert self.cert
        chain, key = read_certificates(self.cert), read_key(read_file(self.key or self.cert), self.password)
        if key.public_key() != chain[0].public_key():
            raise ValueError(f"the key does not belong to the first certificate in {self.cert.name}")
        return key, chain


def _last_cause(error: BuilderError) -> str:
    causes = (error.details or {}).get("causes")
    return str(causes[-1]["message"] if causes else error.message)


def _host_served_by(authority: "Certificate", hosts: Collection[str]) -> str | None:
    from cryptography import x509

    try:
        is_authority = authority.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
        names = authority.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (x509.ExtensionNotFound, ValueError):
        return None
    served = {str(name.value).lower() for name in names} if is_authority else set()
    return next((host for host in hosts if served & {host, "*." + host.partition(".")[2]}), None)
