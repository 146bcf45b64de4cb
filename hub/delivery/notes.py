"""What is kept of an error, for the people who must mend it."""

import re

from hub.delivery.context import VendorClient
from hub.domain import describe
from hub.sdk import AdapterError
from hub.sdk.http import spellings_of_all
from hub.store.bulk import storable

_TOKEN = re.compile(r"(\b(?:Bearer|Basic) )(?=[a-z]*[^a-z\s])[\w.~+/=-]{12,}|\beyJ[\w-]+\.[\w.-]*")


def explain(error: Exception) -> str:
    if isinstance(error, AdapterError):
        return str(error)
    if isinstance(error, ValueError):
        return f"the record cannot be put in the vendor's terms: {describe(error)}"
    return f"the adapter failed with {type(error).__name__}; the worker's log says where"


def scrubbed(client: VendorClient, note: str) -> str:
    """Vendors quote requests in their errors, credentials and all."""
    tokens = [slot.value for slot in client.transport.tokens.values() if slot.value]
    for spelling in spellings_of_all([*tokens, *(secret.reveal() for _, secret in client.connection.secrets)]):
        note = note.replace(spelling, "[secret]")
    return storable(_TOKEN.sub(r"\1[secret]", note))
