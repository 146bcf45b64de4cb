"""The messages that are read, and where each keeps its transactions."""

import re
from typing import NamedTuple

MESSAGE_TYPE = re.compile(r"\b([a-z]{4}\.[0-9]{3})\.[0-9]{3}\.[0-9]{2}")


class Layout(NamedTuple):
    family: str
    transaction: str
    """The element that repeats."""
    group: str | None = None
    """The element that holds some of the transactions, with what they share, such as the debtor."""
    amounts: tuple[str, ...] = ()
    """The paths at which a transaction may have its amount."""


_INTERBANK = ("IntrBkSttlmAmt",)
_LAYOUTS = {
    "FIToFICstmrCdtTrf": Layout("pacs.008", "CdtTrfTxInf", amounts=_INTERBANK),
    "FICdtTrf": Layout("pacs.009", "CdtTrfTxInf", amounts=_INTERBANK),
    "FIToFICstmrDrctDbt": Layout("pacs.003", "DrctDbtTxInf", amounts=_INTERBANK),
    "PmtRtr": Layout("pacs.004", "TxInf", amounts=("RtrdIntrBkSttlmAmt",)),
    "FIToFIPmtRvsl": Layout("pacs.007", "TxInf", amounts=("RvsdIntrBkSttlmAmt",)),
    "CstmrCdtTrfInitn": Layout("pain.001", "CdtTrfTxInf", "PmtInf", ("Amt/InstdAmt", "Amt/EqvtAmt/Amt")),
    "BkToCstmrStmt": Layout("camt.053", "Ntry", "Stmt", ("Amt",)),
    "BkToCstmrAcctRpt": Layout("camt.052", "Ntry", "Rpt", ("Amt",)),
    "BkToCstmrDbtCdtNtfctn": Layout("camt.054", "Ntry", "Ntfctn", ("Amt",)),
    "FIToFIPmtStsRpt": Layout("pacs.002", "TxInfAndSts"),
    "FIToFIPmtCxlReq": Layout("camt.056", "TxInf", "Undrlyg"),
}
_FAMILIES = {layout.family: layout for layout in _LAYOUTS.values()}
_EARLY_NAMES = {
    "FinInstnCdtTrf": "FICdtTrf",
    **{f"{name}V01": name for name in _LAYOUTS if name.startswith("BkToCstmr")},
}
MESSAGE_ELEMENTS = (*_LAYOUTS, *_EARLY_NAMES)


def is_read(message_type: str) -> bool:
    return message_type[:8] in _FAMILIES


def layout_of(element: str) -> Layout | None:
    """The layout of the message that this element holds. The first versions named it after the message type."""
    if named := MESSAGE_TYPE.fullmatch(element):
        return _FAMILIES.get(named[1])
    return _LAYOUTS.get(_EARLY_NAMES.get(element, element))
