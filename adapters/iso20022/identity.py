"""Ids for the transactions of one message.

No reference is a key: senders reuse message ids, and one UETR runs through a payment, its cover and its return. So an
id is a digest of the content, with the message's own id before it for people to read.
"""

from hashlib import blake2b

import msgspec

from adapters.iso20022.node import Node, child, text

# Correcting one transaction changes these, and must not give all the others new ids.
_TOTALS = ("NbOfTxs", "CtrlSum", "TtlIntrBkSttlmAmt", "TtlRtrdIntrBkSttlmAmt", "TtlRvsdIntrBkSttlmAmt", "TxsSummry")


class Ids:
    def __init__(self, family: str, header: Node, body: Node) -> None:
        own = child(body, "GrpHdr", "Assgnmt")
        self._label = f"{family}:{(text(own, 'MsgId', 'Id') or '')[:70]}"
        self._message = _digest(b"", [family, child(header, "Fr"), _without_totals(own), _without_totals(body)])
        self._group = self._message
        self._seen: dict[bytes, int] = {}

    def enter(self, group: Node) -> None:
        self._group = _digest(self._message, _without_totals(group))

    def next(self, node: Node, whole_message: bool) -> str:
        """Equal transactions are numbered, since each is a payment.

        Statuses of the same moment are applied in the order of their ids, so the status of a whole message is given
        an id that sorts before those of its exceptions.
        """
        digest = _digest(self._group, node)
        count = self._seen[digest] = self._seen.get(digest, 0) + 1
        return f"{self._label}:{'*' if whole_message else ''}{digest.hex()}" + (f":{count}" if count > 1 else "")


def _without_totals(node: Node) -> Node:
    return {name: values for name, values in node.items() if name not in _TOTALS and name != "GrpHdr"}


def _digest(within: bytes, content: object) -> bytes:
    return blake2b(within + msgspec.json.encode(content, order="sorted"), digest_size=12).digest()
