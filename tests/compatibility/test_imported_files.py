"""Files that the first release imported, and in part misread, are imported again."""

from pathlib import Path

import pytest

from tests.adapters.iso20022.messages import pacs008
from tests.imports.files import HEADER, transfer, written
from tests.support.hubs import staged

INPUTS = Path(__file__).parents[3] / "shared" / "reproductions" / "files"
ROW = "{},2026-03-01 09:30,{},EUR,{},Fictional Trading BV\n"
FILES = {
    "placeholders.csv": HEADER + "".join(ROW.format("NOTPROVIDED", value, "Ada Example") for value in (10, 11, 12)),
    "nulls.csv": HEADER + "".join(ROW.format("", value, "NULL") for value in (20, 20)),
    "yen.csv": "occurred_at,amount,Ccy,creditor_name\n2026-03-01 09:30,1500000,JPY,Fictional Trading BV\n",
    "message.xml": pacs008(transfer("E-1"), transfer("E-2")),
}


@pytest.mark.timeout(300)
def test_no_payment_counts_twice_and_those_that_were_lost_come_in(tmp_path, postgres, first_release):
    paths = [written(tmp_path, name, content) for name, content in FILES.items()]
    paths += [str(each) for each in INPUTS.glob("batch-a.xml")]
    with staged(tmp_path, postgres, first_release) as hub:
        hub.set_up().run("import", *paths)
        before = hub.sql("SELECT id, data::text FROM transactions")
        hub.code = None
        assert hub.run("migrate").returncode == 0
        said, _ = (hub.run("import", *paths).stdout for _ in range(2))
        after = hub.sql("SELECT id, data::text, data -> 'amount' ->> 'value' AS value FROM transactions")
    assert len(before) == len(paths) + 2 and set(before) <= {row[:2] for row in after}
    assert sorted(row.value for row in after if row[:2] not in before) == ["10.00", "11.00"]
    assert "yen.csv: 1 of the rows were read otherwise before the upgrade" in said


@pytest.mark.timeout(300)
def test_a_booking_replaces_the_pending_row_that_the_release_stored(tmp_path, postgres, first_release):
    def export(name, *rows):
        lines = (f"2026-03-01 09:30,{value},EUR,Ada Example,{status},{note}\n" for value, status, note in rows)
        return written(tmp_path, name, "occurred_at,amount,currency,debtor_name,status,note\n" + "".join(lines))

    old = export("old.csv", *((value, "pending", "x") for value in (1, 2, 3, 4, 5)), (4, "completed", "x"))
    rows = [(1, "completed", "x"), (2, "", "x"), (3, "completed", "x"), (3, "pending", "x")]
    new = export("new.csv", *rows, (4, "completed", "x"), (4, "completed", "x"), (5, "completed", "y"))
    with staged(tmp_path, postgres, first_release) as hub:
        hub.set_up().run("import", old)
        hub.code = None
        assert hub.run("migrate").returncode == 0
        said = hub.run("import", new, old, new).stdout
        after = hub.sql("SELECT data -> 'amount' ->> 'value' AS value, data ->> 'status' AS status FROM transactions")
    found = sorted(f"{row.value[0]} {row.status}" for row in after)
    assert found == [
        "1 completed",
        "2 None",
        "3 completed",
        "3 pending",
        *["4 completed"] * 2,
        "5 completed",
        "5 pending",
    ]
    assert "1 of the rows may book pending rows from before the upgrade" in said
