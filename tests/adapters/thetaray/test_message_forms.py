from types import SimpleNamespace

import pytest

from adapters.thetaray.ingestion.files import form_of
from hub.sdk import Original


@pytest.mark.parametrize(("kind", "goes_whole"), [("MT103", True), ("MT202COV", True), ("MT940", False)])
def test_a_statement_goes_as_rows_and_not_in_the_file_of_payments(kind, goes_whole):
    upload = SimpleNamespace(rje_connector="swift", iso20022_connector=None)
    assert (form_of(Original("id", kind, b"{1:}"), upload) is not None) == goes_whole
