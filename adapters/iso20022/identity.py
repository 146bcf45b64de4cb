"""Ids for the transactions of one message.

No reference is a key: senders reuse message ids, and one UETR runs through a payment, its cover and its return. So an
id is a digest of the content, with the message's own id before it for people to read. A payment's id leaves out what
changes when its message is sent again, and an entry's id all that differs between the reports of it.
"""

from collections import Counter
from datetime import date
from hashlib import blake2b

import msgspec

from adapters.iso20022.batches import Share
from adapters.iso20022.node import Node, child, text, texts
from adapters.iso20022.values import reference, uetr
from hub.domain import Money
from hub.sdk import Interim, entry_id, entry_marks

# Correcting one transaction changes these, and must not give all the others new ids.
_TOTALS = ("NbOfTxs", "CtrlSum", "TtlIntrBkSttlmAmt", "TtlRtrdIntrBkSttlmAmt", "TtlRvsdIntrBkSttlmAmt", "TxsSummry")
_OF_ONE_SENDING = ("CreDtTm", "CpyInd", "CpyDplct", "CpyDplctInd", "PssblDplct")
_REFERENCES = ("Refs/EndToEndId", "Refs/TxId", "Refs/InstrId")
_PARTIES = tuple(f"RltdPties/{side}{path}" for side in ("Dbtr", "Cdtr") for path in ("/Nm", "/Pty/Nm", "Acct/Id"))


class Ids:
    def __init__(self, family: str, header: Node, body: Node) -> None:
        own = child(body, "GrpHdr", "Assgnmt")
        self._label = f"{family}:{(text(own, 'MsgId', 'Id') or '')[:70]}"
        self._sender, self._created = child(header, "Fr"), text(own, "CreDtTm") or ""
        self._is_named = reference(own, "MsgId") is not None
        own, body = _without_totals(own), _without_totals(body)
        self._message = _digest(b"", [family, self._sender, own, body])
        self._any_sending = _digest(
            b"", [family, {name: own[name] for name in own if name not in _OF_ONE_SENDING}, body]
        )
        self._group = self._lasting_group = self._content = b""
        self._repeat = ""
        self._seen: dict[bytes, int] = {}

    def enter(self, group: Node) -> None:
        content = _encoded(_without_totals(group))
        self._group, self._lasting_group = _hash(self._message + content), _hash(self._any_sending + content)

    def next(self, node: Node, whole_message: bool) -> str:
        """The id within this one sending. Statuses have it, and so had the payments that the first release stored.

        Equal transactions are numbered, since each is a payment. Statuses of the same moment are applied in the order
        of their ids, so the status of a whole message is given an id that sorts before those of its exceptions.
        """
        self._content = _encoded(node)
        digest = _hash(self._group + self._content)
        count = self._seen[digest] = self._seen.get(digest, 0) + 1
        self._repeat = f":{count}" if count > 1 else ""
        return f"{self._label}:{'*' if whole_message else ''}{digest.hex()}{self._repeat}"

    def lasting(self, value_date: str | None, has_uetr: bool, has_id: bool) -> str:
        """The id of the latest transaction in any sending of its message.

        The day of sending counts only where nothing else would tell a resend from tomorrow's equal payment. A value
        date in the past does not, unless the payment has an id: some senders use one to mean "at once".
        """
        sending: object = None
        if not (value_date and has_uetr):
            is_dated = value_date and (has_id or value_date[:10] >= self._created[:10])
            sending = [self._sender, self._created if not self._is_named else None if is_dated else self._created[:10]]
        digest = _hash(self._lasting_group + self._content + _encoded(sending))
        return f"{self._label}:{digest.hex()}{self._repeat}"


class EntryIds:
    """Ids for the entries of one message. Equal ones are numbered, the pending apart from the booked."""

    def __init__(self) -> None:
        self._booked: Counter[int] = Counter()
        self._pending: Counter[int] = Counter()

    def next(self, account: str, is_credit: bool, amount: Money, marks: tuple[object, ...], is_pending: bool) -> str:
        found = entry_id(account, is_credit, amount, *marks)
        seen, key = self._pending if is_pending else self._booked, int(found[-24:], 16)
        seen[key] += 1
        return found if seen[key] == 1 else f"{found}:{seen[key]}"


def lasting_marks(entry: Node, details: list[Node], day: date | None) -> tuple[object, ...]:
    """What an entry keeps from pending to booked, if anything."""
    detail = details[0] if len(details) == 1 else {}
    marks = entry_marks(text(entry, "AcctSvcrRef"), day) or entry_marks(text(detail, "Refs/AcctSvcrRef"), day)
    return marks or ((found,) if (found := uetr(detail, "Refs/UETR")) else ())


def part_marks(detail: Node) -> list[str]:
    """What tells a part of a batch from the others. Its place does not: reports list them in any order."""
    return texts(detail, *_REFERENCES, "Refs/UETR", "Refs/AcctSvcrRef", *_PARTIES, "RmtInf")


def own_keys(account: str, share: Share, marks: tuple[object, ...]) -> tuple[str, ...]:
    """Under the entry's marks, and under the bank's reference for this one payment."""
    own = entry_marks(text(share.detail, "Refs/AcctSvcrRef"), None)
    found = (marks, own) if own and own != marks else (marks,)
    return tuple(entry_id(account, share.is_credit, share.amount, *each) for each in found)


def content_marks(entry: Node, details: list[Node], day: date | None, page: str | None) -> tuple[object, ...]:
    """For an entry with no such reference. Equal entries on two pages of a statement are two payments."""
    described = sorted(map(part_marks, details))
    remarks = [] if any(described) else sorted(texts(entry, "AddtlNtryInf", "NtryDtls/TxDtls/AddtlTxInf"))
    later_page = (page or "").lstrip("0") not in ("", "1") and page
    return (str(day), texts(entry, "BookgDt"), entry_marks(text(entry, "NtryRef"), day), described, remarks, later_page)


def interim(entry: Node, details: list[Node], group: Node, body: Node) -> Interim | None:
    """None if the entry has a time or a reference of some kind. Reports that cover time from one moment on overlap."""
    references = [text(entry, "NtryRef"), *(text(one, path) for one in details for path in _REFERENCES)]
    if "T" in (text(entry, "BookgDt/DtTm") or "") or any(entry_marks(each, None) for each in references):
        return None
    account = texts(group, "Acct/Id")
    own = _digest(b"", [account, text(body, "GrpHdr/MsgId"), texts(group, "Id", "ElctrncSeqNb", "CreDtTm")]).hex()
    since = [_digest(b"", [account, start]).hex() for start in texts(group, "FrToDt/FrDtTm")]
    return Interim((own, *since), tuple(since))


def _without_totals(node: Node) -> Node:
    return {name: values for name, values in node.items() if name not in _TOTALS and name != "GrpHdr"}


def _encoded(content: object) -> bytes:
    return msgspec.json.encode(content, order="sorted")


def _hash(content: bytes) -> bytes:
    return blake2b(content, digest_size=12).digest()


def _digest(within: bytes, content: object) -> bytes:
    return _hash(within + _encoded(content))
