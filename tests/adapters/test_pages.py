"""Each adapter's page lists the operations of its manifest, and says which are assumed."""

import re
from pathlib import Path

import pytest

from hub.sdk.discovery import adapter_named
from sandbox.vendors import ADAPTERS

PAGES = Path(__file__).parents[2] / "docs" / "adapters"


@pytest.mark.parametrize("name", [*ADAPTERS, "kafka"])
def test_the_page_and_the_manifest_agree(name):
    table = (PAGES / f"{name}.md").read_text("utf-8").partition("## Operations")[2]
    listed = re.findall(r"^\| `(\w+)` \| (documented|assumed) \| (yes|no)", table, re.MULTILINE)
    assert listed == [
        (operation.name, "assumed" if operation.assumed else "documented", "yes" if operation.repeat_safe else "no")
        for operation in adapter_named(name).manifest.operations
    ]
