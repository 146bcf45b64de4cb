"""One message, gathered from the parser's events.

No payment is given out before its message has ended: only then is it known that the message is whole, where its
bytes end and whether its totals agree. Until then its transactions wait in a spool, which moves to disk as it grows.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple
from unicodedata import normalize

import msgspec

from adapters.iso20022.layouts import Layout
from adapters.iso20022.node import Node, child
from adapters.iso20022.values import decimal_of

MAX_DEPTH = 64
MAX_PART_SIZE = 8_000_000
"""Of one transaction, or of all that surrounds the transactions: its text, plus `_ELEMENT_SIZE` for each element."""
MAX_TRANSACTIONS = 1_000_000
_ELEMENT_SIZE = 32
_SPOOL_MEMORY = 4_000_000


class Malformed(ValueError):
    """The document cannot be followed any further."""


class Tally(NamedTuple):
    transactions: int = 0
    total: Decimal = Decimal(0)

    def plus(self, amount: Decimal) -> "Tally":
        return Tally(self.transactions + 1, self.total + amount)


class Spool:
    """Values that are written once and then read once, in order."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_SPOOL_MEMORY)  # noqa: SIM115 - outlives this call; see `close`

    def add(self, value: object) -> None:
        self._file.write(msgspec.json.encode(value) + b"\n")

    def __iter__(self) -> Iterator[Any]:
        self._file.seek(0)
        return map(msgspec.json.decode, self._file)

    def close(self) -> None:
        self._file.close()


class TreeBuilder:
    """Builds the `Node` of one element. Its start and end methods run for every element of a file."""

    def __init__(self) -> None:
        self.root: Node = {}
        self.text: list[str] = []
        self._open: list[tuple[str, Node]] = [("", self.root)]
        self._size = 0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.text.clear()
        node: Node = {}
        if "Ccy" in attributes:
            node["@Ccy"] = [attributes["Ccy"].strip()]
            self._size += len(attributes["Ccy"])
        self._open.append((name, node))
        if len(self._open) > MAX_DEPTH:
            raise Malformed(f"its elements are nested more than {MAX_DEPTH} levels deep")

    def end(self) -> bool:
        """Close the innermost element. True if that was the root."""
        name, node = self._open.pop()
        if not self._open:
            return True
        content = "".join(self.text).strip()
        self.text.clear()
        self._size += len(content) + _ELEMENT_SIZE
        if "\n" in content:
            content = " ".join(filter(None, map(str.strip, content.split("\n"))))
        if not content.isascii():  # names that look the same must be the same text
            content = normalize("NFC", content).replace("\xa0", " ")
        if node and content:
            node["#text"] = [content]
        if not (len(self._open) <= 2 and self._takes(name, node)) and (node or content):
            self._open[-1][1].setdefault(name, []).append(node or content)
        return False

    def is_inside(self, name: str) -> bool:
        return any(name == held for held, _ in self._open)

    def check_size(self) -> None:
        if self._size + sum(map(len, self.text)) > MAX_PART_SIZE:
            self._too_large()

    def _takes(self, name: str, node: Node) -> bool:
        """Whether a finished element near the root is kept elsewhere than in the tree."""
        return False

    def _too_large(self) -> None:
        raise Malformed(f"its header is larger than {MAX_PART_SIZE:,} bytes")


class Body(TreeBuilder):
    """Leaves in `root` only what all of the message's transactions share."""

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.layout = layout
        self.tally = Tally()
        self._group_tally = Tally()
        self._transactions, self._groups = Spool(), Spool()
        self._level = 2 if layout.group else 1
        self._sizes_outside: list[int] = []
        self._oversize = False

    def start_part(self, name: str) -> None:
        """Called before `start` for an element that has the name of a group or a transaction."""
        if self._is_transaction(name) or self._is_group(name):
            self._sizes_outside.append(self._size)
            self._size = 0
        elif name == self.layout.transaction and len(self._open) <= 2:
            raise Malformed(f"a {name} element is out of place")

    def groups(self) -> Iterator[tuple[Node, Tally, Iterator[Node | None]]]:
        """Each group with its transactions, among which None stands for one that was too large."""
        transactions = iter(self._transactions)
        if not self.layout.group:
            yield {}, self.tally, transactions
        for group, count, total in self._groups:
            yield group, Tally(count, Decimal(total)), islice(transactions, count)

    def close(self) -> None:
        self._transactions.close()
        self._groups.close()

    def _is_transaction(self, name: str) -> bool:
        parent = self._open[-1][0]
        return (
            name == self.layout.transaction and len(self._open) == self._level and parent == (self.layout.group or "")
        )

    def _is_group(self, name: str) -> bool:
        return name == self.layout.group and len(self._open) == 1

    def _takes(self, name: str, node: Node) -> bool:
        if self._is_transaction(name):
            amount = decimal_of(child(node, *self.layout.amounts), "#text") or Decimal(0)
            self.tally, self._group_tally = self.tally.plus(amount), self._group_tally.plus(amount)
            if self.tally.transactions > MAX_TRANSACTIONS:
                raise Malformed(f"it holds more than {MAX_TRANSACTIONS:,} transactions")
            self._transactions.add(None if self._oversize or self._size > MAX_PART_SIZE else node)
            self._oversize = False
        elif self._is_group(name):
            self._groups.add((node, *self._group_tally))
            self._group_tally = Tally()
        else:
            return False
        self._size = self._sizes_outside.pop()
        return True

    def _too_large(self) -> None:
        """A transaction is dropped as it comes, so that the others can still be read."""
        if len(self._sizes_outside) < self._level:
            super()._too_large()
        self._oversize = True
        self.text.clear()
        for _, node in self._open[self._level :]:
            node.clear()


@dataclass
class Message:
    type: str
    start: int
    end: int
    body: Body | None
    """None for a message that is not read."""
    header: Node = field(default_factory=dict)
    """The business application header, if one came before it."""
    refusal: str = ""
    """Why it has no body."""
