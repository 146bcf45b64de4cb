"""A request as the text that it holds, to see what a screener that does not say so itself has sent."""

import html
import re
import zlib
from base64 import b64decode
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import unquote, unquote_plus

from hub.domain import dump_json, parse_json

SEALED = "\ufffd"
"""Stands for a part that is encrypted or hashed, and so could be anything."""

_ESCAPED_SPACE = re.compile(r"\\[nrt]")
_ENCODED = re.compile(r"[A-Za-z0-9+/_-]{8,}")
_LOOKS_RANDOM = re.compile(r"[0-9a-fA-F]{40}|(?=.*[a-z][A-Z])(?=.*[A-Z][a-z])(?=.*[A-Za-z][0-9][A-Za-z])[\w+/-]{40}")
_DEEPEST = 3
_LONGEST = 1 << 20


def texts_of(url: str, content: bytes, media_type: str) -> list[str]:
    """With the escapes of JSON, a form or XML undone, and Base64, hexadecimal and gzip unpacked."""
    is_form = "urlencoded" in media_type
    body = unquote_plus(content.decode(errors="replace")) if is_form else _as_text(content)
    in_url = [text for part in url.split("/")[3:] for text in _unpacked(unquote(part))]
    return [unquote_plus(url), *in_url, *_unpacked(body)]


def _as_text(content: bytes) -> str:
    with suppress(zlib.error):
        content = zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(content, _LONGEST) or content
    with suppress(ValueError):
        return _ESCAPED_SPACE.sub(" ", dump_json(parse_json(content)).decode())
    return html.unescape(content.decode(errors="replace"))


def _unpacked(text: str, depth: int = 0) -> Iterator[str]:
    yield text
    for run in _ENCODED.findall(text):
        inner = next((each for each in map(_as_text, _decodings(run)) if _is_text(each)), None)
        if inner and depth < _DEEPEST:
            yield from _unpacked(inner, depth + 1)
        elif _LOOKS_RANDOM.search(run):
            yield SEALED


def _decodings(run: str) -> Iterator[bytes]:
    with suppress(ValueError):
        yield bytes.fromhex(run)
    with suppress(ValueError):
        yield b64decode(run + "==", altchars=b"-_")


def _is_text(text: str) -> bool:
    return SEALED not in text and "".join(text.split()).isprintable()
