"""The `transactionId` under which Thredd knows a leg of a payment. It is also the `source_id` of the leg's alert.

Thredd may or may not put the programme code before an id that it quotes. With the code `ABC`, `ABC1` could then be
payment `1` or payment `ABC1`, and a verdict could land on the wrong one. So no id is sent that begins with the code:
such an id gets a mark in front, as does the second leg of an on-us payment. All others go as they are.
"""

_MARK = "~"
_ESCAPED = "~id:"
_SECOND_LEG = "~in:"


def leg_ids(payment_id: str, code: str) -> tuple[str, str]:
    """The id of a payment's first or only leg, and that of the inbound leg if it is on-us."""
    first = _ESCAPED + payment_id if payment_id.startswith((code, _MARK)) else payment_id
    return first, _SECOND_LEG + payment_id


def as_sent(quoted_id: str, code: str) -> str:
    return quoted_id.removeprefix(code)


def payment_id_of(leg_id: str) -> str:
    return leg_id.partition(":")[2] if leg_id.startswith((_ESCAPED, _SECOND_LEG)) else leg_id
