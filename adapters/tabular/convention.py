"""A choice that holds for a whole file, such as whether the day or the month comes first."""

from collections.abc import Callable, Iterable


class Ambiguous(Exception):
    """A value has two readings. Unlike a bad value this stops the file, since one option settles all its rows."""


class Convention:
    def __init__(self, stated: str | None, evidence: Callable[[], Iterable[str | None]], advice: str) -> None:
        self.stated = stated
        self._settled = stated
        self._evidence = evidence
        self._advice = advice

    def settle(self, value: str) -> str:
        """The choice by which to read `value`. The first call reads the whole file, to hear any contradiction."""
        if self._settled is None:
            shown = {choice for choice in self._evidence() if choice}
            if len(shown) != 1:
                cause = "the file has values of both kinds" if shown else "no other value in the file settles it"
                raise Ambiguous(f"{value!r} is ambiguous and {cause}: set {self._advice}")
            self._settled = shown.pop()
        return self._settled
