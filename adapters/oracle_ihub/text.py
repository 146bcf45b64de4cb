"""Text that must fit Oracle's columns, which count bytes, not letters. Whatever is cut says so."""

from collections.abc import Iterable, Sequence

_CUT = " [cut short: the AML hub has the rest]"


def joined(lines: Iterable[str | None]) -> str:
    """One fact a line, whatever line breaks a source put in it."""
    return "\n".join(" ".join(line.split()) for line in lines if line)


def size(text: str) -> int:
    return len(text.encode())


def fit(lines: Iterable[str | None], limit: int) -> str:
    text = joined(lines)
    if size(text) <= limit:
        return text
    return text.encode()[: max(limit - len(_CUT), 0)].decode(errors="ignore") + _CUT


def first_lines(lines: Sequence[str], limit: int) -> str:
    """Whole lines only, since half an amount would mislead, and then the number of those left out."""
    if size(text := joined(lines)) <= limit:
        return text
    kept, room = [], limit - size(_more(len(lines)))
    for line in text.split("\n"):
        if (room := room - size(line) - 1) < 0:
            break
        kept.append(line)
    return joined([*kept, _more(len(lines) - len(kept))])


def clipped(text: str, letters: int) -> str:
    return text if len(text) <= letters else f"{text[: letters - 3]}..."


def plain(rating: str) -> str:
    return "".join(filter(str.isalnum, rating.casefold()))


def counted(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"


def _more(number: int) -> str:
    return f"[{number} more: the AML hub has the rest]"
