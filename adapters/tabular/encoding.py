"""Finding a text file's encoding, and refusing to pick one where that could misspell a name.

Statistical detectors always give an answer, and on a few accented names often a wrong one. Here a legacy code page
is taken only if all that turn the bytes into plausible words agree on every word.
"""

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from adapters.tabular import limits
from adapters.tabular.cells import Cursor
from hub.sdk import UnreadableFile

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1254", "iso8859-2")
_POLISH = re.compile(r"(?!.*(?:^|[aeouyąęó])ą|.*ą[aeiouyąęó])[a-ząćęłńóśźż]+")
_ALPHABETS = (_POLISH, re.compile("[a-záäčďéěíĺľňóôŕřšťúůýž]+"), re.compile("[a-zčćđšž]+"))
_MAX_DISTINCT_WORDS = 100_000
_WORD = re.compile(r"[A-Za-z\x80-\xff]+")
_PUNCTUATION = re.compile(r"[\u00a0’–—]|^[„“‘«]|[“”»®™°…]$")
_STANDS_ALONE = frozenset("€£¥§·•©àèéÀÈÉ")
_LAST_LATIN_LETTER = "\u017f"
_UNDECODED = re.compile("[\ud800-\udfff]")

BAD_BYTES = "holds bytes that do not fit the file's encoding: correct them, or set --encoding"


class AmbiguousEncoding(UnreadableFile):
    def __init__(self, message: str, pages: list[str]) -> None:
        super().__init__(message)
        self.pages = pages


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark gives, or that UTF-16 betrays by a zero in every other byte."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2], head[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def find_encoding(file: BinaryIO, head: bytes, stated: str | None) -> str:
    if marked := marked_encoding(head):
        return marked
    if stated:
        check_encoding(stated)
        return stated
    return "utf-8" if _is_utf8(file) else _code_page(file)


def check_encoding(stated: str) -> None:
    try:
        "a".encode(stated)
    except (LookupError, ValueError):
        raise UnreadableFile(f"--encoding: {stated!r} is not a known text encoding") from None


def read_lines(file: BinaryIO, encoding: str) -> Iterator[str]:
    """Lines with any kind of line end. Bytes that do not decode are left for `has_bad_bytes` to find."""
    number = 0
    with io.TextIOWrapper(io.BufferedReader(Cursor(file), 1 << 16), encoding, errors="surrogateescape") as text:
        try:
            for number, line in enumerate(iter(partial(text.readline, limits.LINE_LENGTH + 1), ""), 1):
                if len(line) > limits.LINE_LENGTH:
                    raise UnreadableFile(f"line {number} is longer than {limits.LINE_LENGTH:,} characters")
                yield line.removeprefix("\ufeff")
        except UnicodeError:
            raise UnreadableFile(f"the text after line {number} is not valid {encoding}: check --encoding") from None


def has_bad_bytes(text: str) -> bool:
    return _UNDECODED.search(text) is not None


def _is_utf8(file: BinaryIO) -> bool:
    try:
        for _ in codecs.iterdecode(iter(partial(Cursor(file).read, limits.MB), b""), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _code_page(file: BinaryIO) -> str:
    words = _accented_words(file)
    legacy = [word for word in words if has_bad_bytes(word.decode("utf-8", "surrogateescape"))]
    if len(legacy) * 2 <= len(words) < _MAX_DISTINCT_WORDS:
        return "utf-8"  # with some damage, which costs only the rows that hold it
    pages = [page for page in _CODE_PAGES if all(_is_plausible(word.decode(page, "replace")) for word in words)]
    if not pages or len(words) >= _MAX_DISTINCT_WORDS:
        word = (legacy or list(words))[0]
        raise UnreadableFile(
            f"line {words[word]}: {word[:40]!r} is not UTF-8, and the file does not show which encoding it has: "
            "set --encoding, such as cp1252, cp1251 or gbk"
        )
    if pages == ["cp1250", "iso8859-2"]:  # they differ in a few letters, of which each language has its own
        fitting = [page for page in pages if _is_one_language([word.decode(page).lower() for word in words])]
        pages = fitting if len(fitting) == 1 else pages
    for word, line in words.items():
        if len({word.decode(page) for page in pages}) > 1:
            readings = " or ".join(f"{word[:40].decode(page)!r} in {page}" for page in pages)
            fault = f"line {line}: the encoding is ambiguous, a word reads {readings}: set --encoding"
            raise AmbiguousEncoding(fault, pages)
    return pages[0]


def _accented_words(file: BinaryIO) -> dict[bytes, int]:
    """Each word with a byte beyond ASCII, and the first line that holds it."""
    words: dict[bytes, int] = {}
    for number, line in enumerate(read_lines(file, "latin-1"), 1):
        if not line.isascii():
            for word in _WORD.findall(line):
                if not word.isascii():
                    words.setdefault(word[:200].encode("latin-1"), number)
            if len(words) >= _MAX_DISTINCT_WORDS:
                break
    return words


def _is_one_language(words: list[str]) -> bool:
    return any(all(map(alphabet.fullmatch, words)) for alphabet in _ALPHABETS)


def _is_plausible(word: str) -> bool:
    """Text in the wrong code page has symbols or capitals inside its words, or words with no plain letter."""
    return all(
        part.isascii()
        or part in _STANDS_ALONE
        or (
            part.isalpha()
            and max(part) <= _LAST_LATIN_LETTER
            and min(part).isascii()
            and (part.isupper() or all(letter.isascii() or letter.islower() for letter in part[1:]))
        )
        for part in _PUNCTUATION.split(word)
    )
