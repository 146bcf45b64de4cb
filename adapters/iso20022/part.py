"""What the mappings are given, and the readings that they share."""

from typing import NamedTuple

from adapters.iso20022.layouts import Layout
from adapters.iso20022.node import Node, texts
from adapters.iso20022.values import Reading

_EXTRA = {
    "charge_bearer": ("ChrgBr",),
    "charges": ("ChrgsInf", "Chrgs"),
    "exchange_rate": ("XchgRate", "XchgRateInf/XchgRate"),
    "mandate_id": ("DrctDbtTx/MndtRltdInf/MndtId", "MndtRltdInf/MndtId", "Refs/MndtId"),
    "creditor_scheme_id": ("DrctDbtTx/CdtrSchmeId",),
    "payment_information_id": ("PmtInfId", "Refs/PmtInfId"),
    "regulatory_reporting": ("RgltryRptg",),
    "related_remittance": ("RltdRmtInf",),
    "return_reason": ("RtrRsnInf", "RvslRsnInf", "RtrInf"),
    "supplementary_data": ("SplmtryData/Envlp",),
    "tax": ("Tax",),
}
_EXTRA_ELEMENTS = {key: {path.partition("/")[0] for path in paths} for key, paths in _EXTRA.items()}
_ANY_EXTRA = {name for elements in _EXTRA_ELEMENTS.values() for name in elements}


class Part(NamedTuple):
    """One transaction of a message, with all that it inherits."""

    source_id: str
    message_type: str
    layout: Layout
    body: Node
    group: Node
    node: Node
    reading: Reading


def lines(node: Node, *paths: str) -> str | None:
    return "\n".join(texts(node, *paths)) or None


def extra(node: Node) -> dict[str, str]:
    if _ANY_EXTRA.isdisjoint(node):
        return {}
    present = (key for key, elements in _EXTRA_ELEMENTS.items() if not elements.isdisjoint(node))
    return {key: " ".join(found) for key in present if (found := texts(node, *_EXTRA[key]))}
