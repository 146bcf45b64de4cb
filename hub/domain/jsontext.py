"""JSON in which a number with a fraction is a `Decimal`, so that money never passes through a float."""

from decimal import Decimal
from typing import Any

import msgspec

MAX_DEPTH = 64
MAX_DIGITS = 4300


def _bounded(text: str) -> Decimal:
    """`1e999999999` is a few bytes, but turning it into an integer would stop the whole process for hours."""
    number = Decimal(text)
    if len(text) > MAX_DIGITS or abs(number.adjusted()) > MAX_DIGITS:
        raise ValueError(f"a number has more than {MAX_DIGITS} digits")
    return number


_decoder = msgspec.json.Decoder(float_hook=_bounded)
_trusting_decoder = msgspec.json.Decoder(float_hook=Decimal)
_encoder = msgspec.json.Encoder(decimal_format="number")
_BRACES_TO_BRACKETS = bytes.maketrans(b"{}", b"[]")
_NOT_MARKS = bytes(byte for byte in range(256) if byte not in b'[]{}"')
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
    return _trusting_decoder.decode(text)


def dump_json(value: object) -> bytes:
    """Write JSON. A `Decimal` becomes a number with all its digits; dates and times become ISO 8601 text."""
    return _encoder.encode(value)


def _too_deep(raw: bytes) -> bool:
    """`raw` is valid JSON. With its escapes gone, every other piece between quotes lies outside a string."""
    marks = raw.replace(b"\\\\", b"").replace(b'\\"', b"").translate(_BRACES_TO_BRACKETS, _NOT_MARKS)
    brackets = b"".join(marks.replace(b'""', b"").split(b'"')[::2])
    for _ in range(MAX_DEPTH):  # each pass strips the innermost level
        brackets = brackets.replace(b"[]", b"")
    return bool(brackets)
