"""Cutting a file into messages, each with its place in the file's bytes.

A `$` separates the messages of an RJE batch, but it also occurs in their text, and many batches have none. So the cuts
follow the messages' own blocks.
"""

import codecs
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from hub.sdk import UnreadableFile

MAX_MESSAGE_SIZE = 100_000
"""In characters. The network itself allows 10,000."""
MAX_STATEMENT_SIZE = 10_000_000
"""A bank's export is not cut into pages, as the network's statements are."""
_CHUNK = 1 << 19
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_FILLER = re.compile(r"(?:[\s$\ufeff\x00-\x03\x1a]|<!--\s*end_of_message\s*-->)*")
_TRAILERS = r"(?:\s*\{[5S]:(?:\{[^{}]*\}|[^{}])*\})*"
_END = rf"(?P<last>-\}}{_TRAILERS})|\{{1:|[\r\n][ \t]*\$[ \t]*(?:[\r\n]|:20:)"
_END_OF_BLOCKS = re.compile(_END)
# The minutes and seconds of a wrapped time, which more text or a late field follows.
_REST_OF_TIME = r"[0-9]{2}\b[^\r\n]*[\r\n]\s*(?::[67]|[^:\s])"
_END_OF_BARE_TEXT = re.compile(rf"{_END}|[\r\n][ \t\x01]*:20:(?!{_REST_OF_TIME})")
_ENTRY = re.compile(r"[\r\n]:61:[0-9]{6}")


class Piece(NamedTuple):
    text: str
    """With LF for every line end. A byte that is not valid in the encoding stands as a lone surrogate."""
    start: int
    end: int
    exceeds: int | None
    """The limit on its size, if it is past that."""


def codec_for(head: bytes, option: str | None) -> str:
    """A byte-order mark, or the NULs of UTF-16, overrule the option."""
    for mark, codec in _MARKS.items():
        if head.startswith(mark):
            return codec
    if head[:4].count(0) == 2 and head[:2].count(0) == 1:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    try:
        "".encode(option or "utf-8")
    except (LookupError, ValueError):
        raise UnreadableFile("--encoding names no known encoding") from None
    name = codecs.lookup(option or "utf-8").name
    if name in ("utf-16", "utf-32"):
        raise UnreadableFile(f"the file is not {name}, which --encoding names")
    return name.removesuffix("-sig")


def pieces(file: BinaryIO, codec: str) -> Iterator[Piece]:
    window = Window(file, codec)
    in_large_piece = False
    while window.pass_filler():
        text, at, start = window.text, window.at, window.offset
        pattern = _END_OF_BLOCKS if text[at] == "{" else _END_OF_BARE_TEXT
        limit = MAX_MESSAGE_SIZE
        found = pattern.search(text, at + 1, at + 2 * limit)
        if (not found or found.end() - at > limit) and _ENTRY.search(text, at, at + limit):
            limit = MAX_STATEMENT_SIZE
            searched = 1
            while not (found := pattern.search(text, at + searched)) and window.read_on(limit):
                searched = max(1, len(text) - at - 1000)
                text, at = window.text, window.at
        if found:
            end = found.end() if found["last"] else found.start()
        elif window.is_at_end and len(text) - at <= limit:
            end = len(text)
        else:  # the margin leaves whole any mark that the limit would cut through
            end = max(at + limit + 1, min(len(text), at + 2 * limit) - 100)
        too_large = end - at > limit
        content = text[at:end] if too_large else text[at:end].rstrip(" \t\r\n$\ufeff\x00\x01\x03\x1a")
        window.advance(len(content))
        if not in_large_piece:
            content = content.replace("\r\n", "\n").replace("\r", "\n")
            yield Piece(content, start, window.offset, limit if too_large else None)
        in_large_piece = too_large and not found


class Window:
    """The decoded text from here on, always enough of it to hold a message of the largest size."""

    def __init__(self, file: BinaryIO, codec: str) -> None:
        self._file, self._codec = file, codec
        self._errors = "surrogatepass" if codec.startswith(("utf-16", "utf-32")) else "surrogateescape"
        self._decoder = codecs.getincrementaldecoder(codec)(self._errors)
        self.is_at_end = False
        self.text = ""
        self.at = self.offset = 0

    def advance(self, characters: int) -> None:
        self.offset += len(self.text[self.at : self.at + characters].encode(self._codec, self._errors))
        self.at += characters

    def pass_filler(self) -> bool:
        """Move to the next thing that may be a message. False at the end of the file."""
        while True:
            while not self.is_at_end and len(self.text) - self.at < 2 * MAX_MESSAGE_SIZE:
                self._read()
            filler = _FILLER.match(self.text, self.at)
            if not (filler and filler[0]):
                return self.at < len(self.text)
            self.advance(len(filler[0]))

    def read_on(self, limit: int) -> bool:
        """Hold more of the file, unless it has ended or well over `limit` characters are held."""
        if self.is_at_end or len(self.text) - self.at > limit + MAX_MESSAGE_SIZE:
            return False
        self._read()
        return True

    def _read(self) -> None:
        chunk = self._file.read(_CHUNK)
        self.is_at_end = not chunk
        # Half a UTF-16 unit at the very end cannot be escaped, and must not cost the messages before it.
        final = self.is_at_end and self._errors == "surrogateescape"
        try:
            self.text = self.text[self.at :] + self._decoder.decode(chunk, final)
        except UnicodeError:
            raise UnreadableFile(f"the file is not {self._codec}: name its encoding with --encoding") from None
        self.at = 0
