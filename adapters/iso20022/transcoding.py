"""The encodings of East Asia, which have several bytes a character and which the parser cannot read itself."""

import codecs

# Files that declare the older encoding use its Windows superset, for names above all.
MULTIBYTE = {
    **dict.fromkeys(("gb2312", "gbk", "gb18030"), "gb18030"),
    **dict.fromkeys(("shift_jis", "cp932"), "cp932"),
    **dict.fromkeys(("euc_kr", "cp949"), "cp949"),
    **dict.fromkeys(("big5", "cp950"), "cp950"),
    "big5hkscs": "big5hkscs",
    "euc_jp": "euc_jp",
}


class Transcoder:
    """Turns one document into UTF-8 as it is read, and the parser's positions back into the file's."""

    def __init__(self, encoding: str) -> None:
        self._encoding = encoding
        self._decoder = codecs.getincrementaldecoder(encoding)("surrogateescape")
        self._ahead = bytearray()
        self._parsed = self._original = 0

    def feed(self, chunk: bytes) -> bytes:
        """A byte that is not valid stays invalid, so that the parser stops just there."""
        converted = self._decoder.decode(chunk).encode("utf-8", "surrogatepass")
        self._ahead += converted
        return converted

    def original(self, index: int) -> int:
        """Positions only ever move on, so the text before this one is dropped."""
        if (size := index - self._parsed) > 0:
            self._original += len(self._ahead[:size].decode("utf-8", "ignore").encode(self._encoding, "replace"))
            self._parsed = index
            del self._ahead[:size]
        return self._original
