"""An element as plain data, with no prefixes, comments or layout, so that equal content is an equal value."""

from collections.abc import Collection, Sequence
from typing import TypeAlias

Node: TypeAlias = dict[str, list["Node | str"]]
"""Children by name. A child that holds only text is that text, and an empty one is left out."""


class _Steps(dict[str, list[str]]):
    """The names in each path. A few dozen paths are looked up for every transaction, so each is split only once."""

    def __missing__(self, path: str) -> list[str]:
        steps = self[path] = path.split("/")
        return steps


_STEPS = _Steps()


def find(node: Node, path: str) -> Sequence[Node | str]:
    """All that lies at a path such as `Id/OrgId/Othr`."""
    found: Sequence[Node | str] = (node,)
    for name in _STEPS[path]:
        if len(found) == 1:
            parent = found[0]
            if isinstance(parent, str) or name not in parent:
                return ()
            found = parent[name]
        else:
            found = [value for parent in found if isinstance(parent, dict) for value in parent.get(name, ())]
    return found


def children(node: Node, path: str) -> list[Node]:
    return [value for value in find(node, path) if isinstance(value, dict)]


def child(node: Node, *paths: str) -> Node:
    """The first element at any of the paths, or an empty one. Versions differ in their names for one thing."""
    for path in paths:
        if _STEPS[path][0] in node:  # most are absent, and this is far quicker than looking
            for value in find(node, path):
                if isinstance(value, dict):
                    return value
    return {}


def text(node: Node, *paths: str) -> str | None:
    for path in paths:
        if _STEPS[path][0] in node:
            for value in find(node, path):
                if isinstance(value, str):
                    return value
    return None


def texts(node: Node, *paths: str) -> list[str]:
    """Every text at or below the paths."""
    found: list[str] = []
    for path in paths:
        if _STEPS[path][0] in node:
            _gather(find(node, path), found)
    return found


def other_texts(node: Node, known: Collection[str]) -> list[str]:
    """Every text below the children that are not `known`."""
    found: list[str] = []
    for name, values in node.items():
        if name not in known:
            _gather(values, found)
    return found


def is_true(node: Node, path: str) -> bool:
    return (text(node, path) or "").lower() in ("true", "1")


def _gather(values: Sequence[Node | str], found: list[str]) -> None:
    for value in values:
        if isinstance(value, str):
            found.append(value)
        else:
            for inner in value.values():
                _gather(inner, found)
