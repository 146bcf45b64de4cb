"""The three forms of file that ThetaRay's connectors read."""

import csv
import io
import re
from codecs import BOM_UTF8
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
_OTHER_ENCODING = re.compile(rb"""<\?xml[^>]*\sencoding\s*=\s*["'](?!utf-8["'])""", re.IGNORECASE)


@dataclass(frozen=True)
class MessageForm:
    operation: Operation
    connector: str
    extension: str
    separator: bytes
    opening: bytes

    def join(self, messages: Iterable[bytes]) -> bytes:
        return self.separator.join(map(_trimmed, messages))

    def can_hold(self, content: bytes) -> bool:
        """One message that cannot be decoded or told from its neighbours may cost all the others in its file."""
        message = _trimmed(content)
        return message.startswith(self.opening) and self.separator.strip() not in message and _is_utf8(message)


def _trimmed(message: bytes) -> bytes:
    return message.removeprefix(BOM_UTF8).strip()


def _is_utf8(message: bytes) -> bool:
    """UTF-16 and ISO 2022 may decode as UTF-8 too, but are full of NULs or escapes."""
    try:
        message.decode()
    except UnicodeDecodeError:
        return False
    return not (b"\x00" in message or b"\x1b" in message or _OTHER_ENCODING.match(message))


def form_of(original: Original, upload: Upload) -> MessageForm | None:
    """None for a message that must go as rows: a statement, another version, or one that the file cannot hold."""
    if original.message_type in ("MT103", "MT202", "MT202COV") and upload.rje_connector:
        form = MessageForm(UPLOAD_RJE, upload.rje_connector, "rje", b"$", b"{1:")
    elif original.message_type in _ISO20022_VERSIONS and upload.iso20022_connector:
        form = MessageForm(UPLOAD_ISO20022, upload.iso20022_connector, "xml", b"\n<!--end_of_message-->\n", b"<")
    else:
        return None
    return form if form.can_hold(original.content) else None


def delimited(records: Iterable[Laid], layout: Layout, upload: Upload) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(layout.fields), delimiter=upload.delimiter)
    if upload.header:
        writer.writeheader()
    writer.writerows(row for record in records for row in record.rows)
    return text.getvalue().encode()
