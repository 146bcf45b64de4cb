import io
import zipfile
from zoneinfo import ZoneInfo

import openpyxl

from adapters.tabular import Tabular
from hub.sdk import ReadOptions, Rejected

AMSTERDAM = ZoneInfo("Europe/Amsterdam")
HEADER = "source_id,occurred_at,amount,currency,debtor_name\n"
CLEAN = HEADER + "007,2026-03-01T09:30:00,1250.00,EUR,Zoë Müller\nt2,2026-03-21T19:30:00,12.50,EUR,José Example\n"


def rows(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return Tabular().read(io.BytesIO(data), ReadOptions(**{"timezone": AMSTERDAM} | options))


def read(content, **options):
    return [row.item for row in rows(content, **options)]


def outcomes(content, **options):
    """Each row's id, or its place and reason."""
    return [
        f"{item.place}: {item.reason}" if isinstance(item, Rejected) else item.source_id
        for item in read(content, **options)
    ]


def workbook(sheets, formats=None, epoch=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
        for cell, code in (formats or {}).items():
            sheet[cell].number_format = code
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def edited(data, part, edit):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(saved := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name == part else old.read(name))
    return saved.getvalue()
