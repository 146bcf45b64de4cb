from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.thetaray.ingestion.files import form_of
from hub.sdk import Original

BOTH = SimpleNamespace(rje_connector="swift", iso20022_connector="mx")
PACS = "pacs.008.001.08"


@pytest.mark.parametrize(("kind", "goes_whole"), [("MT103", True), ("MT202COV", True), ("MT940", False)])
def test_a_statement_goes_as_rows_and_not_in_the_file_of_payments(kind, goes_whole):
    upload = SimpleNamespace(rje_connector="swift", iso20022_connector=None)
    assert (form_of(Original("id", kind, b"{1:}"), upload) is not None) == goes_whole


@given(st.sampled_from([("MT103", "{1:"), (PACS, "<a>")]), st.text("abZ :/ëЖ王", min_size=1))
def test_a_message_goes_whole_only_in_utf8(start, text):
    kind, message = start[0], start[1] + text
    for encoding in ("utf-8", "utf-8-sig"):
        content = message.encode(encoding)
        assert form_of(Original("id", kind, content), BOTH).join([content]) == message.strip().encode()
    for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32-le", "cp500"):
        assert form_of(Original("id", kind, message.encode(encoding, "replace")), BOTH) is None


@pytest.mark.parametrize(
    ("declared", "goes_whole"), [('"UTF-8"', True), ("'utf-8'", True), ('"UTF-16"', False), ("'ISO-8859-1'", False)]
)
def test_nor_may_it_declare_another_encoding(declared, goes_whole):
    content = f'<?xml version="1.0" encoding={declared}?><a>Zoë</a>'.encode()
    assert (form_of(Original("id", PACS, content), BOTH) is not None) == goes_whole
