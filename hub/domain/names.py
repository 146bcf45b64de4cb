"""Names as people search for them."""

import re
import unicodedata

_WORD = re.compile(r"[^\W_]+")
_BETWEEN_INITIALS = re.compile(r"(?<=\b[a-z]) (?=[a-z]\b)")
"""So that B.V. and BV are one word."""
_WITH_NO_BASE_LETTER = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th", "'": "", "’": ""}
)
_LONGEST_WORD = 60
_MOST_WORDS = 30


def search_words(name: str) -> list[str]:
    """Each once, without accents or capitals. They are stored, so a change here needs a migration."""
    plain = name.casefold()
    if not plain.isascii():
        plain = "".join(it for it in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(it)).casefold()
    words = _BETWEEN_INITIALS.sub("", " ".join(_WORD.findall(plain.translate(_WITH_NO_BASE_LETTER)))).split()
    return [*dict.fromkeys(word[:_LONGEST_WORD] for word in words)][:_MOST_WORDS]
