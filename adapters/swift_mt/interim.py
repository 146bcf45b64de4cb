"""Whether an MT942 lists again what an earlier one did. Nothing in the message says so."""

from collections.abc import Sequence
from hashlib import blake2b

from adapters.swift_mt.statements import Statement
from hub.domain import dump_json
from hub.sdk import Interim


def interim(statement: Statement, bank_references: Sequence[str]) -> Interim:
    """It does if it has that one's first bank reference, or begins with all its entries and goes on.

    The earlier one must have two different entries for that: a deposit is often followed by an equal one.
    """
    digest = blake2b(dump_json([statement.sender, statement.identification]), digest_size=12)
    own = digest.copy()
    own.update(dump_json([statement.reference, statement.number, statement.made_at]))
    shared = [f"{digest.hexdigest()} {reference}" for reference in bank_references[:1]]
    beginnings, different = [], set()
    for entry in statement.entries:
        digest.update(content := dump_json([entry.lines, entry.narrative]))
        different.add(content)
        if len(different) > 1:
            beginnings.append(digest.hexdigest())
    return Interim((own.hexdigest(), *shared, *beginnings[-1:]), (*shared, *beginnings[:-1]))
