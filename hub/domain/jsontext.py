"""JSON in which a number with a fraction is a `Decimal`, so that money never passes through a float."""

import re
from decimal import Decimal
from typing import Any

import msgspec

MAX_DEPTH = 64

_decoder = msgspec.json.Decoder(float_hook=Decimal)
_encoder = msgspec.json.Encoder(decimal_format="number")
_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"')
_BRACES_TO_BRACKETS = bytes.maketrans(b"{}", b"[]")
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in b"[]{}")
_TOO_DEEP = f"JSON is nested more than {MAX_DEPTH} levels deep"


def parse_json(text: bytes | str) -> Any:
    """Parse JSON from outside. Raises `ValueError` naming the cause, and never quoting the content."""
    raw = text.encode(errors="surrogatepass") if isinstance(text, str) else text
    raw = raw.removeprefix(b"\xef\xbb\xbf")
    try:
        value = _decoder.decode(raw)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    except UnicodeDecodeError:
        raise ValueError("not valid JSON: the text is not UTF-8") from None
    except (msgspec.MsgspecError, ArithmeticError) as error:
        raise ValueError(f"not valid JSON: {error}") from None
    if raw.count(b"[") + raw.count(b"{") > MAX_DEPTH and _too_deep(raw):
        raise ValueError(_TOO_DEEP)
    return value


def parse_trusted_json(text: bytes | str) -> Any:
    """Parse JSON that the hub wrote itself, without the checks."""
    return _decoder.decode(text)


def dump_json(value: object) -> bytes:
    """Write JSON. A `Decimal` becomes a number with all its digits; dates and times become ISO 8601 text."""
    return _encoder.encode(value)


def _too_deep(raw: bytes) -> bool:
    brackets = _STRING.sub(b"", raw).translate(_BRACES_TO_BRACKETS, _NOT_BRACKETS)
    for _ in range(MAX_DEPTH):  # each pass strips the innermost level
        brackets = brackets.replace(b"[]", b"")
    return bool(brackets)
