"""What is fuzzed, and what counts as a finding. Each format and each channel has its good inputs in `seeds/`."""

import io
import signal
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from pathlib import Path
from random import Random
from typing import Any
from zoneinfo import ZoneInfo

import openpyxl

from benchmarks.fuzz.mutation import mutate_json, mutate_text, mutate_workbook
from hub.domain import Record, dump_json, parse_json
from hub.imports.reading import rows_in
from hub.sdk import Rejected, Site, UnreadableFile
from hub.sdk.discovery import adapter_named
from hub.sdk.import_options import ImportOptions
from hub.sdk.offers import Offers
from sandbox import lucinity, mastercard_trace, oracle_ihub, thetaray, thredd

SEEDS = Path(__file__).with_name("seeds")

_ROOT = Path(__file__).parents[2]
_OWN_CODE = tuple(str(_ROOT / package) for package in ("adapters", "hub", "benchmarks"))
_SLOW_SECONDS = 2
_NOWHERE = "https://vendor.example"
_BUCKET = {"url": _NOWHERE, "bucket": thetaray.common.BUCKET, "access_key": "env:UNUSED", "secret_key": "env:UNUSED"}
_OPTIONS = ImportOptions(timezone="Europe/Amsterdam", currency="EUR")


class TooSlow(BaseException):
    """Not an `Exception`, so that no reader takes it for damage."""


@dataclass(frozen=True)
class Target:
    name: str
    seeds: list[bytes]
    mutate: Callable[[bytes, Random], bytes]
    read: Callable[[bytes], Iterable[object]]

    def damaged(self, chance: Random) -> bytes:
        return self.mutate(chance.choice(self.seeds), chance)

    def accepts(self, data: bytes) -> bool:
        items = list(self.read(data))
        return bool(items) and not any(isinstance(item, Rejected) for item in items)

    def fault_on(self, data: bytes) -> str | None:
        """An input may be refused. It may not raise, take long, or give a record that cannot be stored and loaded."""
        signal.signal(signal.SIGPROF, _interrupt)
        signal.setitimer(signal.ITIMER_PROF, _SLOW_SECONDS)
        try:
            for item in self.read(data):
                if isinstance(item, Record):
                    type(item).model_validate(parse_json(dump_json(item.with_warnings().model_dump())))
        except (Exception, TooSlow) as error:  # noqa: BLE001 (any other error is what is being looked for)
            return f"{type(error).__name__} at {_place(error)}"
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        return None


def _interrupt(*_: object) -> None:
    raise TooSlow


def _place(error: BaseException) -> str:
    """The innermost line that is the project's own."""
    frames = traceback.extract_tb(error.__traceback__)
    *_, last = (each for each in frames if each.filename.startswith(_OWN_CODE) and each.name != "_interrupt")
    return f"{Path(last.filename).relative_to(_ROOT)}:{last.lineno}"


def targets() -> Iterator[Target]:
    for name in ("iso20022", "swift_mt", "tabular"):
        yield Target(name, [path.read_bytes() for path in sorted((SEEDS / name).iterdir())], mutate_text, _read_file)
    yield Target("xlsx", [workbook()], mutate_workbook, _read_file)
    for vendor in (lucinity, mastercard_trace, oracle_ihub, thetaray, thredd):
        settings: dict[str, Any] = vendor.connection(_NOWHERE)
        name = settings.pop("adapter")
        settings.pop("inbound", None)
        if vendor is thetaray:
            settings |= {"storage": _BUCKET, "reports": {}}
        adapter, site = adapter_named(name), Site("vendor", "bank-a", "EUR", ZoneInfo("Europe/Amsterdam"))
        offers = Offers(adapter(adapter.settings_class.model_validate(settings), site))
        for channel in offers.channels:
            path = SEEDS / name / f"{channel}.jsonl"
            seeds = path.read_bytes().splitlines() if path.exists() else [b"{}"]  # a test then asks for a real one
            yield Target(f"{name}.{channel}", seeds, mutate_json, partial(offers.read, channel))


def workbook() -> bytes:
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.append(["source_id", "occurred_at", "amount", "currency", "debtor_name", "value_date", "checked"])
    sheet.append([7, datetime(2026, 3, 1, 9, 30), 1250, "EUR", "Ada Example", date(2026, 3, 2), True])  # noqa: DTZ001
    sheet["A2"].number_format = "000"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _read_file(data: bytes) -> Iterator[object]:
    with suppress(UnreadableFile):
        yield from (row.item for row in rows_in(io.BytesIO(data), _OPTIONS))
