"""The short run of the fault harness, with real processes."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.timeout(600)


def harness(*options):
    """The exit status, and each measure's result."""
    command = [sys.executable, "-m", "benchmarks.faults", *options]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            table = process.communicate()[0]
        finally:
            process.terminate()  # not a kill: it has processes of its own to end
    sys.stdout.write(table)  # shown if the test fails
    return process.returncode, dict(re.findall(r"^[│|] (\S.*?) +[│|] (.*?) +[│|]", table, re.MULTILINE))


def test_nothing_is_lost_or_doubled_under_every_kind_of_fault():
    status, results = harness()
    assert status == 0, results
    assert (results["Faults"], results["Lost"], results["Doubled"]) == ("20", "0", "0")
    assert results["Waiting for an operator"] != "0"  # Oracle's dropped reply can end no other way


def test_it_fails_when_uncertain_calls_are_repeated_blindly():
    status, results = harness("--only", "drop_reply", "--sabotage", "repeat")
    assert status == 1
    assert results["Doubled"] != "0"
