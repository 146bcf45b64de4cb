"""Packed files give the rows of the files in them, within limits."""

import bz2
import gzip
import io
import lzma
import tarfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.imports.reading import rows_in
from hub.sdk import Rejected, UnreadableFile
from hub.sdk.import_options import ImportOptions
from tests.imports.files import table, zipped

FILES = {"b/two.csv": table(("2", "5")).encode(), "a.csv": table(("1", "5")).encode(), "a.done": b"", "._a.csv": b"\0"}


def taped(files):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            if isinstance(content, str):
                entry.type, entry.linkname, content = tarfile.SYMTYPE, content, b""
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


def read(content):
    rows = rows_in(io.BytesIO(content), ImportOptions(timezone="UTC"))
    return [f"{it.place}: {it.reason}" if isinstance(it, Rejected) else it.source_id for _, it, _ in rows]


@pytest.mark.parametrize("pack", [zipped, taped])
@pytest.mark.parametrize("wrap", [bytes, gzip.compress, bz2.compress, lzma.compress, lambda it: zipped({"in": it})])
def test_the_files_are_read_in_order_of_name(pack, wrap):
    assert read(wrap(pack(FILES))) == ["1", "2"]


def test_what_cannot_be_read_is_named_and_stops_nothing_else():
    cut = gzip.compress(table(("lost", "5")).encode())[:-6]
    files = {"a.html": b"<html>", "b.gz": cut, "c": "a.html", "d.csv": table(("bad", "much"), ("1", "5")).encode()}
    assert [each[:29] for each in read(taped(files))] == [
        "a.html: the file is in none o",
        "b.gz: the compressed data is ",
        "c: this is a link or a device",
        "d.csv: line 2: amount: not a ",
        "1",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(gzip.compress(gzip.compress(zipped(FILES)))), "nested more than 3 deep"),
        (gzip.compress(bytes(40 << 20)), "200 times its size"),
        (zipped({"a": bytes(40 << 20)}), "200 times its size"),
        (zipped(dict.fromkeys(map(str, range(10_001)), "")), "more than 10,000 files"),
        (zipped({"marker": ""}), "holds no file"),
        (zipped(FILES)[:-30], "damaged or incomplete"),
        (taped(FILES)[:600], "damaged or incomplete"),
        (taped(FILES)[:1100], "damaged or incomplete"),
        (b"7z\xbc\xaf\x27\x1c", "7z archive"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_an_archive_past_a_limit_or_damaged_is_refused_by_its_cause(content, cause):
    with pytest.raises(UnreadableFile, match=cause):
        read(content)


@given(pack=st.sampled_from([zipped, taped]), place=st.integers(0, 500), byte=st.integers(0, 255))
def test_damage_gives_rows_or_a_refusal_and_no_crash(pack, place, byte):
    content = bytearray(pack(FILES))
    content[place % len(content)] = byte
    try:
        assert all(isinstance(each, str) for each in read(bytes(content)))
    except UnreadableFile as error:
        assert str(error)
