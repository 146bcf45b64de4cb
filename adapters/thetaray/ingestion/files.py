"""The three forms of file that ThetaRay's connectors read."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass

from adapters.thetaray.ingestion.rows import Laid
from adapters.thetaray.layout import Layout
from adapters.thetaray.manifest import UPLOAD_ISO20022, UPLOAD_RJE
from adapters.thetaray.settings import Upload
from hub.sdk import Operation, Original

_ISO20022_VERSIONS = frozenset(
    {
        "camt.056.001.08", "pacs.002.001.10", "pacs.003.001.02", "pacs.003.001.08", "pacs.004.001.09",
        "pacs.007.001.09", "pacs.008.001.02", "pacs.008.001.08", "pacs.008.001.10", "pacs.009.001.08",
        "pain.001.001.03",
    }
)  # fmt: skip


@dataclass(frozen=True)
class MessageForm:
    operation: Operation
    connector: str
    extension: str
    separator: bytes

    def join(self, messages: Iterable[bytes]) -> bytes:
        return self.separator.join(message.strip() for message in messages)


def form_of(original: Original, upload: Upload) -> MessageForm | None:
    """None for a message that must go as rows: a statement, another version, or one that its text would split."""
    if original.message_type in ("MT103", "MT202", "MT202COV") and upload.rje_connector:
        form = MessageForm(UPLOAD_RJE, upload.rje_connector, "rje", b"$")
    elif original.message_type in _ISO20022_VERSIONS and upload.iso20022_connector:
        form = MessageForm(UPLOAD_ISO20022, upload.iso20022_connector, "xml", b"\n<!--end_of_message-->\n")
    else:
        return None
    return None if form.separator.strip() in original.content else form


def delimited(records: Iterable[Laid], layout: Layout, upload: Upload) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(layout.fields), delimiter=upload.delimiter)
    if upload.header:
        writer.writeheader()
    writer.writerows(row for record in records for row in record.rows)
    return text.getvalue().encode()
