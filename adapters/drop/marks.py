"""What the connection remembers of each name in its folder."""

from collections.abc import Collection, Mapping
from typing import Any, Self

from pydantic import BaseModel

from adapters.drop.names import key_of
from hub.sdk import Context

_PREFIX = "file/"
_KEPT_SECONDS = 7 * 86_400
"""How long the mark of a taken file outlives it. A share that is not mounted can look like an empty folder."""


class Mark(BaseModel, frozen=True):
    stamp: str
    """As it was last listed."""
    stable_since: float
    noticed_at: float
    """When the file that is there now was first listed, whole or not."""
    arrived_at: float
    is_taken: bool = False
    """Whether the file with this stamp is known to be the one that was last taken."""
    digest: str | None = None
    """Of what was last taken under this name."""
    marker: str | None = None
    """The stamp of the marker that came with that."""
    refused_with: str | None = None
    """The keys and limits with which the file with this stamp was found bad."""
    retry_at: float = 0
    has_finding: bool = False
    lacks_marker: bool = False
    """Whether there is a finding of that."""
    overtaken_by: str | None = None
    """A file of the same pattern that came later, and was taken while this one was refused."""
    gone_at: float | None = None

    def changed(self, **fields: Any) -> Self:
        return self.model_copy(update=fields)


class Marks:
    def __init__(self, context: Context, remembered: Mapping[str, Any]) -> None:
        self._context = context
        self._marks = {key: Mark.model_validate(value) for key, value in remembered.items()}

    @classmethod
    async def load(cls, context: Context) -> Self:
        return cls(context, await context.recall_all(_PREFIX))

    def get(self, name: str) -> Mark | None:
        return self._marks.get(_key(name))

    def __getitem__(self, name: str) -> Mark:
        return self._marks[_key(name)]

    def __setitem__(self, name: str, mark: Mark) -> None:
        self._keep(_key(name), mark)

    def forget(self, name: str) -> None:
        self._keep(_key(name), None)

    def to_commit(self, name: str, mark: Mark) -> dict[str, object]:
        return {_key(name): mark.model_dump(exclude_defaults=True)}

    def note_absent(self, present: Collection[str], now: float) -> list[tuple[str, Mark]]:
        """Returns those that have only now gone, each with the key of its name."""
        gone = []
        for key in self._marks.keys() - set(map(_key, present)):
            mark = self._marks[key]
            if mark.gone_at is None:
                gone.append((key.removeprefix(_PREFIX), mark))
            gone_at = mark.gone_at or now
            is_kept = (mark.digest or mark.marker or mark.has_finding) and now - gone_at < _KEPT_SECONDS
            self._keep(key, mark.changed(gone_at=gone_at) if is_kept else None)
        return gone

    def _keep(self, key: str, mark: Mark | None) -> None:
        if mark == self._marks.get(key):
            return
        self._context.remember(key, mark and mark.model_dump(exclude_defaults=True))
        if mark:
            self._marks[key] = mark
        else:
            del self._marks[key]


def _key(name: str) -> str:
    return _PREFIX + key_of(name)
