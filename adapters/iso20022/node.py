"""An element as plain data, with no prefixes, comments or layout, so that equal content is an equal value."""

from collections.abc import Collection, Iterator
from typing import TypeAlias

Node: TypeAlias = dict[str, list["Node | str"]]
"""Children by name. A child that holds only text is that text, and an empty one is left out."""


def find(node: Node, path: str) -> list[Node | str]:
    """All that lies at a path such as `Id/OrgId/Othr`."""
    name, _, rest = path.partition("/")
    found = node.get(name)
    if not found:
        return []
    if not rest:
        return found
    if len(found) == 1 and isinstance(found[0], dict):
        return find(found[0], rest)
    return [value for parent in found if isinstance(parent, dict) for value in find(parent, rest)]


def children(node: Node, path: str) -> list[Node]:
    return [value for value in find(node, path) if isinstance(value, dict)]


def child(node: Node, *paths: str) -> Node:
    """The first element at any of the paths, or an empty one. Versions differ in their names for one thing."""
    for path in paths:
        if path.partition("/")[0] in node:  # most are absent, and this is far quicker than looking
            for value in find(node, path):
                if isinstance(value, dict):
                    return value
    return {}


def text(node: Node, *paths: str) -> str | None:
    for path in paths:
        if path.partition("/")[0] in node:
            for value in find(node, path):
                if isinstance(value, str):
                    return value
    return None


def texts(node: Node, *paths: str) -> list[str]:
    """Every text at or below the paths."""
    if not node:
        return []
    return [leaf for path in paths for value in find(node, path) for leaf in _leaves(value)]


def other_texts(node: Node, known: Collection[str]) -> list[str]:
    """Every text below the children that are not `known`."""
    return texts(node, *(name for name in node if name not in known))


def is_true(node: Node, path: str) -> bool:
    return (text(node, path) or "").lower() in ("true", "1")


def _leaves(value: Node | str) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    else:
        for values in value.values():
            for inner in values:
                yield from _leaves(inner)
