"""A file past a stated limit is refused by a process that has less memory to spare than the file would fill."""

import gzip
import json
import subprocess
import sys

import pytest

from benchmarks.fuzz.targets import workbook
from tests.adapters.iso20022.messages import pacs008, tag, transfer
from tests.adapters.tabular.files import HEADER, edited
from tests.fuzz import capped

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")

HUGE = capped.SPARE_BYTES + 8_000_000
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
DOCTYPE = f'<!DOCTYPE Document [<!ENTITY e0 "ha">{LAUGHS}]>'


def in_payment(xml):
    return pacs008(transfer(more=xml))


def in_sheet(edit):
    return edited(workbook(), "xl/worksheets/sheet1.xml", edit)


FILES = {
    "xml-entities": (lambda: DOCTYPE + in_payment("<a>&e12;</a>"), "DOCTYPE"),
    "xml-depth": (lambda: in_payment("<a>" * 2_000_000), "nested"),
    "xml-text": (lambda: in_payment(tag("a", "x" * HUGE)), "larger than 8,000,000"),
    "xml-attribute": (lambda: in_payment(f"<a b='{'x' * HUGE}'/>"), "tag or comment is larger"),
    "mt-message": (lambda: "{1:F01FICTNL2AAXXX0001000001}{2:I103EXMPDEFFXXXXN}{4:\n:20:" + "A" * HUGE, "100,000"),
    "csv-line": (lambda: HEADER + "x" * HUGE, "longer than"),
    "csv-columns": (lambda: HEADER.strip() + ",more" * 100_000 + "\n1\n", "columns"),
    "json-line": (lambda: '{"source_id": "' + "x" * HUGE + '"}\n', "er than"),
    "json-array": (lambda: "[\n" + "{},\n" * (HUGE // 4) + "{}]", "8 MB"),
    "json-depth": (lambda: '{"a":' + "[" * 500_000 + "\n", "nested"),
    "gzip-bomb": (lambda: gzip.compress(HEADER.encode() + b"0" * HUGE, 1), "200 times its size"),
    "xlsx-bomb": (lambda: in_sheet(lambda xml: xml + b" " * HUGE), "unpacks to more than"),
    "xlsx-entities": (lambda: in_sheet(lambda xml: DOCTYPE.encode() + xml.replace(b"Ada", b"&e12;")), "DOCTYPE"),
    "xlsx-depth": (lambda: in_sheet(lambda xml: b"<a>" * 100_000), "nested"),
}


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("limits") / name for name in FILES]
    for path in paths:
        content = FILES[path.name][0]()
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    done = subprocess.run([sys.executable, capped.__file__, *paths], capture_output=True, text=True)
    for path in paths:
        path.unlink()
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", FILES)
def test_the_refusal_names_the_limit(refusals, name):
    assert any(FILES[name][1] in reason for reason in refusals[name]), refusals[name]
    assert "out of memory" not in refusals[name]
