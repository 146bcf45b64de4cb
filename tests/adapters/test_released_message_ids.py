"""A file of ISO 20022 or MT messages that the first release imported must not count twice when it is imported again."""

import json
import subprocess
import sys
from io import BytesIO
from pathlib import Path

from adapters.iso20022 import Iso20022
from adapters.swift_mt import SwiftMt
from hub.sdk import PaymentUpdate, ReadOptions, Rejected
from tests.adapters.iso20022.messages import app_header, pacs008, transfer
from tests.adapters.iso20022.test_iso20022_entries import entry, paid, report
from tests.adapters.swift_mt.test_swift_mt import mt103

SHARED = Path(__file__).parents[3] / "shared"
PUBLIC = ("samples/iso20022/*", "samples/mt/*", "reproductions/files/*.xml", "reproductions/files/*.fin")
BATCH = entry(paid("Bo", "10"), paid("Cy", "2.50"))
OWN = [
    app_header() + pacs008(transfer(), transfer(), transfer("1")),
    report(entry(), entry(status="PDNG"), entry(), BATCH, BATCH, entry(ref="")),
    mt103(creditor="12345678\n1/BO EXAMPLE", more=(":70:AT 14\n:30:00 SHARP",)) + mt103(),
]
RELEASED_IDS = """
import json, sys
from adapters.iso20022 import Iso20022
from adapters.swift_mt import SwiftMt
from hub.sdk import ReadOptions, Rejected

found = {}
for path in sys.argv[1:]:
    with open(path, "rb") as file:
        head = file.read(65536)
        rows = [row for one in (Iso20022(), SwiftMt()) if one.recognises(head) for row in one.read(file, ReadOptions())]
    read = [row for row in rows if not isinstance(row.item, Rejected)]
    found[path] = {row.place: getattr(row.item, "change", row.item).source_id for row in read}
print(json.dumps(found))
"""


def known_ids(path):
    """By place, the id under which the hub would look for an earlier record of each row."""
    content = Path(path).read_bytes()
    [reader] = [one for one in (Iso20022(), SwiftMt()) if one.recognises(content[:65_536])]
    for row in reader.read(BytesIO(content), ReadOptions()):
        if not isinstance(row.item, Rejected):
            own = row.item.change if isinstance(row.item, PaymentUpdate) else row.item
            yield row.place.partition(", part")[0], (getattr(row, "former", None) or own).source_id


def test_each_row_has_the_releases_id_as_its_own_or_as_its_former(first_release, tmp_path):
    for number, content in enumerate(OWN):
        (tmp_path / f"{number}.txt").write_text(content)
    paths = [*tmp_path.glob("*.txt"), *(path for pattern in PUBLIC for path in SHARED.glob(pattern))]
    command = [sys.executable, "-c", RELEASED_IDS, *map(str, paths)]
    released = json.loads(subprocess.run(command, cwd=first_release, capture_output=True, check=True).stdout)

    assert [len(released[str(tmp_path / f"{number}.txt")]) for number in range(3)] == [3, 5, 2]
    for path, ids in released.items():
        if ids:
            assert set(known_ids(path)) == set(ids.items()), path
