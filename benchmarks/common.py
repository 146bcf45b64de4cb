"""What the benchmarks share: a real hub on the embedded servers, and a way to report."""

import os
import socket
import statistics
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from hub.cli.embedded.servers import Embedded
from sandbox.driver import HubProcess, eventually

BANK = {"bank-a": {"name": "Bank A", "currency": "EUR", "timezone": "Europe/Amsterdam"}}


class BenchmarkHub(HubProcess):
    """With everything on, as users get it: fsync, audit, row-level security and encryption."""

    @property
    def embedded(self) -> Embedded:
        return Embedded(self.directory / "data")

    def admin_key(self, institution: str = "bank-a") -> str:
        return self.create_key(institution, "admin")


@contextmanager
def serving(config: Mapping[str, Any], environment: Mapping[str, str] | None = None) -> Iterator[BenchmarkHub]:
    with tempfile.TemporaryDirectory(prefix="amlhub-") as directory:
        hub = BenchmarkHub(Path(directory), environment or {})
        hub.configure({"institutions": BANK, **config})
        with hub:
            yield hub


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[min(len(values) - 1, int(len(values) * share))]


def spread(values: Sequence[float], digits: int = 0) -> str:
    """The median, and the lowest and highest."""
    low, middle, high = (f"{value:,.{digits}f}" for value in (min(values), statistics.median(values), max(values)))
    return f"{middle} ({low} to {high})" if len(values) > 1 else middle


class Report:
    def __init__(self, title: str) -> None:
        self._table = Table("Measure", "Result", "Mark", "Met", title=title)

    def add(self, measure: str, result: str, mark: str = "", is_met: bool | None = None) -> None:
        self._table.add_row(measure, result, mark, {True: "yes", False: "NO", None: ""}[is_met])

    def show(self) -> None:
        Console(width=130).print(self._table)


@contextmanager
def background(command: Sequence[str], environment: Mapping[str, str], port: int = 0) -> Iterator[None]:
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, env={**os.environ, **environment}, stdout=quiet, stderr=quiet) as process:
        try:
            eventually(lambda: not port or _is_open(port), f"{command[0]} to listen")
            yield
        finally:
            process.terminate()


def _is_open(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
