"""Feeds damaged inputs to every parser in turn. It exits with 1 on a finding, and keeps an input for each."""

import argparse
import faulthandler
import sys
import tempfile
import time
from collections import Counter
from random import Random

from benchmarks.common import Report
from benchmarks.fuzz.targets import targets

_HANG_SECONDS = 60
_TURN_SECONDS = {True: 0.02, False: 0.12}
"""By whether the target is a channel: a file format has far more code behind it."""


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fuzz", description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    chances = [(target, Random(f"{options.seed} {target.name}")) for target in targets()]
    tried: Counter[str] = Counter()
    findings: dict[tuple[str, str], bytes] = {}
    end = time.monotonic() + options.seconds
    while time.monotonic() < end:
        for target, chance in chances:
            # A hang in compiled code cannot be interrupted, so it ends the run and shows where it is.
            faulthandler.dump_traceback_later(_HANG_SECONDS, exit=True)
            turn_ends = time.process_time() + _TURN_SECONDS["." in target.name]
            while time.process_time() < turn_ends:
                tried[target.name] += 1
                if fault := target.fault_on(data := target.damaged(chance)):
                    findings[target.name, fault] = min(data, findings.get((target.name, fault), data), key=len)
    faulthandler.cancel_dump_traceback_later()
    report = Report(f"Fuzzing for {options.seconds:g} s with seed {options.seed}")
    for name, inputs in tried.items():
        found = sum(each == name for each, _ in findings)
        report.add(name, f"{found} findings in {inputs:,} inputs", "0", not found)
    report.show()
    for (name, fault), data in sorted(findings.items()):
        with tempfile.NamedTemporaryFile(prefix=f"fuzz-{name}-", delete=False) as kept:
            kept.write(data)
        print(f"{name}: {fault}, on {kept.name}")
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
