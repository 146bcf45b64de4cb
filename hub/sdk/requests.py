"""A request as the text that it holds, to see what a screener that does not say so itself has sent."""

import html
import re
import zlib
from base64 import b32decode, b64decode
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterator, Mapping
from contextlib import suppress
from urllib.parse import unquote, unquote_plus

from hub.domain import dump_json, parse_json

SEALED = "\ufffd"
"""Stands for a part that is encrypted or hashed, and so could be anything."""

_ESCAPE = re.compile(r"\\+(?:[nrt]|u(?![dD][89a-fA-F])([0-9a-fA-F]{4}))")
_WRAPPED = re.compile(r"([A-Za-z0-9+/]{64})(?:\r?\n|(?:\\r)?\\n)")
_ENCODED = re.compile(r"[A-Za-z0-9+/_-]{6,}")
_DIGEST = re.compile(r"[0-9a-fA-F]{40}")
_SIGNS_OF_CHANCE = [re.compile(each) for each in (r"[\w+/-]{40}", "[a-z][A-Z]", "[A-Z][a-z]", "[A-Za-z][0-9][A-Za-z]")]
_DEEPEST = 3
_LONGEST = 1 << 20


def texts_of(url: str, headers: Mapping[str, str], content: bytes) -> list[str]:
    """With the escapes of JSON, a form or XML undone, and Base64, Base32, hexadecimal and gzip unpacked.

    A header that cannot be read is taken for a credential.
    """
    is_form = "urlencoded" in headers.get("content-type", "")
    body = unquote_plus(content.decode(errors="replace")) if is_form else _as_text(content)
    in_url = [text for part in url.split("/")[3:] for text in _unpacked(unquote(part))]
    in_headers = [text for value in headers.values() for text in _unpacked(unquote(value)) if text != SEALED]
    return [unquote_plus(url), *in_url, *in_headers, *_unpacked(body)]


def _as_text(content: bytes) -> str:
    with suppress(zlib.error):
        content = zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(content, _LONGEST) or content
    with suppress(ValueError):
        content = dump_json(parse_json(content))
    with suppress(ValueError):
        text = content.decode("utf-16" if content.startswith((BOM_UTF16_BE, BOM_UTF16_LE)) else "utf-8")
        return html.unescape(_ESCAPE.sub(lambda found: chr(int(found[1] or "20", 16)), _WRAPPED.sub(r"\1", text)))
    return SEALED + content.decode("latin-1")


def _unpacked(text: str, depth: int = 0) -> Iterator[str]:
    yield text
    for run in _ENCODED.findall(text):
        inner = next((each for each in map(_as_text, _decodings(run)) if _is_text(each)), None)
        if inner and depth < _DEEPEST:
            yield from _unpacked(inner, depth + 1)
        elif _DIGEST.search(run) or all(sign.search(run) for sign in _SIGNS_OF_CHANCE):
            yield SEALED


def _decodings(run: str) -> Iterator[bytes]:
    with suppress(ValueError):
        yield bytes.fromhex(run)
    with suppress(ValueError):
        yield b32decode(run + "=" * (-len(run) % 8))
    with suppress(ValueError):
        yield b64decode(run + "==", altchars=b"-_")


def _is_text(text: str) -> bool:
    return SEALED not in text and "".join(text.split()).isprintable()
