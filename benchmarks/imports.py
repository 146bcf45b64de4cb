"""`amlhub import` beside a bare `COPY` of the same rows, and its memory on large files.

The baseline reads the same CSV file and copies its eight columns into a table with the indexes that the hub keeps on
them: the id, the order of arrival and both account numbers. The hub's time is that of the whole command, start-up
included, beside a running `serve`. It also validates each row, keeps the file sealed and records an event for each.
The payments go between 20,000 IBANs.
"""

import argparse
import csv
import os
import random
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psycopg
from stdnum import iban

from benchmarks.common import BenchmarkHub, Report, serving, spread

_COLUMNS = {
    "source_id": "text PRIMARY KEY",
    "occurred_at": "timestamptz",
    "amount": "numeric",
    "currency": "text",
    "debtor_name": "text",
    "debtor_account_number": "text",
    "creditor_name": "text",
    "creditor_account_number": "text",
}
_MOST_MEGABYTES = 300
_TRANSFER = (
    "<CdtTrfTxInf><PmtId><EndToEndId>E-{0}</EndToEndId><TxId>{0}</TxId></PmtId>"
    '<IntrBkSttlmAmt Ccy="{3}">{2}</IntrBkSttlmAmt><AccptncDtTm>{1}</AccptncDtTm><ChrgBr>SLEV</ChrgBr>'
    "<Dbtr><Nm>{4}</Nm></Dbtr><DbtrAcct><Id><IBAN>{5}</IBAN></Id></DbtrAcct>"
    "<DbtrAgt><FinInstnId><BICFI>FICTNL2A</BICFI></FinInstnId></DbtrAgt>"
    "<CdtrAgt><FinInstnId><BICFI>EXMPNL2A</BICFI></FinInstnId></CdtrAgt>"
    "<Cdtr><Nm>{6}</Nm></Cdtr><CdtrAcct><Id><IBAN>{7}</IBAN></Id></CdtrAcct></CdtTrfTxInf>\n"
)


class Run(NamedTuple):
    seconds: float
    megabytes: float


def payments(count: int) -> Iterator[tuple[str, ...]]:
    chance, start = random.Random(1), datetime(2026, 3, 1, tzinfo=UTC)
    accounts = [f"FICT{chance.randrange(10**10):010}" for _ in range(20_000)]
    parties = [(f"Ada Example {n}", f"NL{iban.calc_check_digits('NL00' + it)}{it}") for n, it in enumerate(accounts)]
    for number in range(count):
        at, cents = start + timedelta(seconds=number), chance.randrange(1, 1_000_000)
        amount = f"{cents // 100}.{cents % 100:02}"
        yield (f"tx-{number}", at.isoformat(), amount, "EUR", *chance.choice(parties), *chance.choice(parties))


def write_csv(path: Path, count: int) -> Path:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS)
        writer.writerows(payments(count))
    return path


def write_pacs008(path: Path, count: int) -> Path:
    with path.open("w") as file:
        file.write('<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pacs.008.001.08"><FIToFICstmrCdtTrf><GrpHdr>')
        file.write(f"<MsgId>M-1</MsgId><CreDtTm>2026-03-01T09:00:00Z</CreDtTm><NbOfTxs>{count}</NbOfTxs></GrpHdr>")
        file.writelines(_TRANSFER.format(*payment) for payment in payments(count))
        file.write("</FIToFICstmrCdtTrf></Document>")
    return path


def bare_copy(hub: BenchmarkHub, path: Path) -> float:
    with psycopg.connect(hub.embedded.database_url, autocommit=True) as db, path.open(newline="") as file:
        columns = ", ".join(f"{name} {kind}" for name, kind in _COLUMNS.items())
        db.execute(f"CREATE TABLE baseline ({columns}, seq bigint GENERATED ALWAYS AS IDENTITY)")
        for column in ("seq", "debtor_account_number", "creditor_account_number"):
            db.execute(f"CREATE INDEX ON baseline ({column})")
        rows, started = csv.reader(file), time.perf_counter()
        with db.cursor().copy(f"COPY baseline ({', '.join(next(rows))}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
        seconds = time.perf_counter() - started
        db.execute("DROP TABLE baseline")
    return seconds


def hub_import(hub: BenchmarkHub, path: Path, count: int) -> Run:
    started = time.perf_counter()
    with subprocess.Popen(
        hub.command_line("import", str(path)), env=hub.environment, stdout=subprocess.PIPE
    ) as command:
        summary = command.stdout.read().decode() if command.stdout else ""
        usage = os.wait4(command.pid, 0)[2]
    if f" {count} stored" not in summary:
        raise RuntimeError(f"the import did not store every row: {summary}")
    return Run(time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def add_memory(report: Report, what: str, runs: Sequence[Run]) -> None:
    peak = max(run.megabytes for run in runs)
    report.add(f"{what}: peak memory", f"{peak:.0f} MB", f"under {_MOST_MEGABYTES} MB", peak < _MOST_MEGABYTES)


def one_round(count: int) -> tuple[float, Run]:
    """The baseline is the mean of one run before the import and one after, since the machine's speed drifts."""
    with serving({}) as hub:
        path = write_csv(hub.directory / "payments.csv", count)
        before, run, after = bare_copy(hub, path), hub_import(hub, path, count), bare_copy(hub, path)
    return (before + after) / 2, run


def measure_csv(report: Report, count: int, rounds: int) -> float:
    """Returns the seconds that a row takes."""
    baselines, runs = zip(*(one_round(count) for _ in range(rounds)), strict=True)
    what, ratios = f"{count:,} CSV rows", [run.seconds / bare for bare, run in zip(baselines, runs, strict=True)]
    report.add(f"{what}: bare COPY, rows a second", spread([count / bare for bare in baselines]))
    report.add(f"{what}: import, rows a second", spread([count / run.seconds for run in runs]))
    report.add(f"{what}: times as long as COPY", spread(ratios, 1), "at most 8", median(ratios) <= 8)
    add_memory(report, what, runs)
    return median(run.seconds for run in runs) / count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one round of small sizes, where start-up weighs much")
    small, large, rounds = (10_000, 100_000, 1) if parser.parse_args().quick else (100_000, 1_000_000, 3)
    report = Report("Importing files")
    small_row, large_row = (measure_csv(report, count, rounds) for count in (small, large))
    growth = large_row / small_row
    report.add("Time a row, large over small", f"{growth:.2f}", "at most 1.25", growth <= 1.25)
    with serving({}) as hub:
        run = hub_import(hub, write_pacs008(hub.directory / "payments.xml", small), small)
    report.add(f"pacs.008 of {small:,}: import, rows a second", f"{small / run.seconds:,.0f}")
    add_memory(report, f"pacs.008 of {small:,}", [run])
    report.show()


if __name__ == "__main__":
    main()
