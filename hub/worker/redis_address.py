"""From a Redis address to Celery's settings. No error quotes the address, which may hold a password."""

import os
import re
from typing import Any
from urllib.parse import SplitResult, parse_qsl, urlencode, urlsplit

_FORMS = "redis://:password@host:6379/0, rediss://… for TLS, or sentinel://host:26379,host:26379/0?master_name=…"
_TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 10}
_VERIFIED = {"ssl_cert_reqs": "required"}


def broker_settings(url: str) -> dict[str, Any]:
    """Raises `ValueError` for an address that cannot be used."""
    from kombu.transport import TRANSPORT_ALIASES

    scheme = url.partition("://")[0]
    if scheme in ("sentinel", "sentinels"):
        return _through_sentinels(url)
    if scheme.partition("+")[0] not in TRANSPORT_ALIASES or scheme == url:
        raise ValueError(f"it must look like {_FORMS}")
    if scheme in ("redis", "rediss"):
        addresses = [_checked(each) for each in re.split(r";(?=rediss?://)", url)]
        url = ";".join(_verifying(each) if each.scheme == "rediss" else each.geturl() for each in addresses)
    return {"broker_url": url, "broker_transport_options": _TIMEOUTS}


def _checked(url: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        is_usable = parts.port != 0 and re.fullmatch(r"/?\d*", parts.path) and not parts.fragment
    except ValueError:
        is_usable = False
    if not is_usable or "@" in parts.query:
        raise ValueError(f"it must look like {_FORMS}; in a password, write / as %2F, ? as %3F and # as %23")
    for name, value in parse_qsl(parts.query):
        if name in ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile") and not os.access(value, os.R_OK):
            raise ValueError(f"{name} needs a file that can be read")
        if name.startswith("ssl_") and parts.scheme in ("redis", "sentinel"):
            raise ValueError(f"options for TLS need {parts.scheme}s://")
    return parts


def _verifying(parts: SplitResult) -> str:
    """Left to itself, Celery trusts any server."""
    return parts._replace(query=urlencode(_VERIFIED | dict(parse_qsl(parts.query)))).geturl()


def _through_sentinels(url: str) -> dict[str, Any]:
    scheme, login, hosts, rest = re.split(r"^(\w+)://([^/?]*@)?([^/?]*)", url)[1:]
    first, *others = (_checked(f"{scheme}://{login or ''}{host}{rest}") for host in hosts.split(","))
    options = dict(parse_qsl(first.query))
    if "master_name" not in options:
        raise ValueError("Sentinel needs the name of the master, as in ?master_name=mymaster")
    tls = _VERIFIED | {name: options.pop(name) for name in list(options) if name.startswith("ssl_")}
    has_tls = scheme == "sentinels"
    to_sentinels = {"password": options.pop("sentinel_password", None), **_TIMEOUTS}
    transport = {
        "master_name": options.pop("master_name"),
        "sentinel_kwargs": {**to_sentinels, "ssl": True, **tls} if has_tls else to_sentinels,
    }
    if options:
        raise ValueError("Sentinel takes only the options master_name, sentinel_password and ssl_…")
    return {
        "broker_url": ";".join(each._replace(scheme="sentinel", query="").geturl() for each in (first, *others)),
        "broker_transport_options": _TIMEOUTS | transport,
        "broker_use_ssl": tls if has_tls else False,
    }
