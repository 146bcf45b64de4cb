"""The file as bytes: its encoding, and the places between documents, where no XML parser can look."""

import codecs
import re
from typing import BinaryIO

from adapters.iso20022.layouts import MESSAGE_ELEMENTS
from adapters.iso20022.transcoding import MULTIBYTE
from hub.sdk import UnreadableFile

_WINDOW = 4096
_OVERLAP = 256
_UTF8_MARK = "\xef\xbb\xbf"
_GAP = rf"[\s\x00\x1a$\ufeff]|{_UTF8_MARK}"
_BETWEEN = re.compile(rf"(?:{_GAP}|<!--\s*end_of_message\s*-->)*")
_BETWEEN_AFTER_FAULT = re.compile(rf"(?:{_GAP}|<!--\s*end_of_message\s*-->|</[^<>]*>)*")
_DECLARED = re.compile(r"""<\?xml[^>]*?encoding\s*=\s*["']([^"']{1,40})["']""")
_END_TAG = re.compile(r"</[^>]*>")
_SEPARATOR = r"<\?xml\s|<!--\s*end_of_message"
_ALIASES = {"windows-31j": "cp932", "x-sjis": "cp932", "x-gbk": "gbk", "windows-936": "gbk", "windows-949": "cp949"}
_PARSER_NAMES = {"utf-8": "UTF-8", "utf-8-sig": "UTF-8", "utf-16-le": "UTF-16LE", "utf-16-be": "UTF-16BE"}


def markup_codec(head: bytes) -> str:
    """A codec that shows the tags of a file with this start. Latin-1 serves every encoding built on ASCII."""
    if head.startswith(codecs.BOM_UTF16_LE) or head[1:2] == head[3:4] == b"\x00":
        return "utf-16-le"
    if head.startswith(codecs.BOM_UTF16_BE) or head[:1] == head[2:3] == b"\x00":
        return "utf-16-be"
    return "latin-1"


class Source:
    def __init__(self, file: BinaryIO, encoding: str | None) -> None:
        self._file = file
        head = self.read(0, 4)
        self._codec = markup_codec(head)
        self._encoding = encoding and _parser_name(encoding)
        if self._codec != "latin-1":
            self._encoding = _PARSER_NAMES[self._codec]
        elif head.startswith(codecs.BOM_UTF8):
            self._encoding = "UTF-8"
        elif encoding and self._encoding is None:
            raise UnreadableFile(f"XML in {encoding[:40]} cannot be read: check --encoding, or convert it to UTF-8")

    def read(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)

    def encoding_at(self, offset: int, inherited: str) -> str:
        """The encoding of the document here. A byte-order mark or the option overrules its declaration."""
        if self._encoding:
            return self._encoding
        declared = _DECLARED.match(self._markup(offset))
        if declared is None:
            return inherited
        if declared[1].lower().startswith(("utf-16", "utf16", "unicode")):  # left behind when the file was converted
            return "UTF-8"
        if name := _parser_name(declared[1]):
            return name
        raise ValueError(f"its encoding, {declared[1]}, cannot be read: convert it to UTF-8")

    def is_valid_text(self, offset: int, encoding: str) -> bool:
        """Whether the bytes here start a character."""
        try:
            codecs.getincrementaldecoder(encoding)().decode(self.read(offset, 4))
        except UnicodeError:
            return False
        return True

    def after_end_tag(self, offset: int) -> int:
        tag = _END_TAG.match(self._markup(offset))
        return offset + self._size(tag[0]) if tag else offset

    def next_document(self, offset: int, after_fault: bool) -> int | None:
        """Pass over separators. After a fault, the end tags of the envelope that it broke are passed over too."""
        between = _BETWEEN_AFTER_FAULT if after_fault else _BETWEEN
        while markup := self._markup(offset):
            gap = between.match(markup)
            if not (gap and gap[0]):
                return offset
            offset += self._size(gap[0])
        return None

    def has_prolog(self, offset: int) -> bool:
        return self._markup(offset).startswith(("<?", "<!"))

    def next_separator(self, offset: int) -> int | None:
        return self._search(re.compile(_SEPARATOR), offset)

    def next_restart(self, offset: int, root: str | None) -> int | None:
        """Where reading can go on after a fault: at a separator, a header, a message or another such root."""
        names = "|".join(["AppHdr", "Document", *MESSAGE_ELEMENTS, *([re.escape(root[:100])] if root else [])])
        return self._search(re.compile(rf"{_SEPARATOR}|<(?:[\w.-]+:)?(?:{names})[\s>]"), offset)

    def _search(self, pattern: re.Pattern[str], offset: int) -> int | None:
        while markup := self._markup(offset):
            if found := pattern.search(markup):
                return offset + self._size(markup[: found.start()])
            offset += _WINDOW - _OVERLAP
        return None

    def _markup(self, offset: int) -> str:
        return self.read(offset, _WINDOW).decode(self._codec, "replace")

    def _size(self, markup: str) -> int:
        return len(markup.encode(self._codec))


def _parser_name(encoding: str) -> str | None:
    """The parser reads UTF-8, UTF-16, and what has one byte a character and is built on ASCII. Some are converted."""
    try:
        name = codecs.lookup(_ALIASES.get(encoding.lower(), encoding)).name
        if name in MULTIBYTE:
            return MULTIBYTE[name]
        if name in _PARSER_NAMES:
            return _PARSER_NAMES[name]
        if b"<?xml".decode(name) != "<?xml":
            return None
        decoder = codecs.getincrementaldecoder(name)("replace")
        return name if all(decoder.decode(bytes([byte])) for byte in range(256)) else None
    except (LookupError, ValueError):
        return None
