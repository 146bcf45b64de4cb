"""The fault harness. It exits with 1 unless every guarantee held."""

import argparse
import gc
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.common import Report
from benchmarks.faults.plan import LONG, SHORT, TARGETS, Size, plan
from benchmarks.faults.run import Outcome, run
from benchmarks.faults.sabotage import SABOTAGES

_RESUME_SECONDS = 30
_BREACHES_SHOWN = 10
_ALERTS_FOR_ONE_UNCERTAIN = 400


def show(title: str, outcome: Outcome, size: Size) -> bool:
    """Print the table, and return whether every mark is met."""
    found, backlog, alerts = outcome.judgement, outcome.backlog, len(outcome.promises.alerts)
    slowest, seconds = max(outcome.seconds_to_resume.items(), key=lambda pair: pair[1])
    uncertain, most_uncertain = backlog.count("uncertain"), alerts // _ALERTS_FOR_ONE_UNCERTAIN
    breaches = {
        "Lost": found.lost,
        "Doubled": found.doubled,
        "Out of order": found.out_of_order,
        "Misdirected verdicts": found.misdirected,
        "Deliveries dead": [each["note"] for each in backlog.deliveries if each["state"] == "dead"],
    }
    by_connection = Counter(each["connection"] for each in backlog.deliveries if each["state"] == "uncertain")
    marks = {
        ("Deliveries uncertain", f"{uncertain} {dict(by_connection)}", f"{most_uncertain} or fewer"): (
            uncertain <= most_uncertain
        ),
        ("Longest time to resume", f"{seconds:.1f} s ({slowest.kind}, {slowest.target})", f"{_RESUME_SECONDS} s"): (
            seconds <= _RESUME_SECONDS
        ),
    }
    report = Report(title)
    report.add("Faults", str(len(outcome.seconds_to_resume)))
    report.add("Acknowledged", f"{alerts:,} alerts and {len(outcome.promises.traces):,} traces")
    report.add("Arrived", f"{len(found.arrived):,}")
    report.add("Waiting for an operator", f"{len(found.waiting):,}")
    for measure, names in breaches.items():
        report.add(measure, f"{len(names):,}", "0", not names)
    for (measure, result, mark), is_met in marks.items():
        report.add(measure, result, mark if size.has_marks else "", is_met if size.has_marks else None)
    report.add("Audit chain", "verifies" if outcome.audit_verifies else "broken", "verifies", outcome.audit_verifies)
    report.show()
    for measure, names in breaches.items():
        for name in names[:_BREACHES_SHOWN]:
            print(f"{measure}: {name} {outcome.record.about(name)}")
    return outcome.audit_verifies and not any(breaches.values()) and (all(marks.values()) or not size.has_marks)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.faults", description=__doc__)
    parser.add_argument("--long", action="store_true", help="100,000 alerts and 200 faults")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", choices=TARGETS, help="leave out all other kinds of fault")
    parser.add_argument("--sabotage", choices=SABOTAGES, help="break a guarantee on purpose; the run must fail")
    parser.add_argument("--log", type=Path, help="where to keep the hub's log")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that every process is ended in good order
    gc.set_threshold(100_000)  # the simulators keep all that they get, and walking it would stall them
    size, began = LONG if options.long else SHORT, time.monotonic()
    blows = plan(size, options.seed, options.only or TARGETS)
    with tempfile.TemporaryDirectory(prefix="amlhub-") as directory:
        try:
            outcome = run(Path(directory), size, options.seed, blows, SABOTAGES.get(options.sabotage))
        finally:
            if options.log and (log := Path(directory, "hub.log")).exists():
                shutil.copy(log, options.log)
    return 0 if show(f"Faults with seed {options.seed}, in {time.monotonic() - began:.0f} s", outcome, size) else 1


if __name__ == "__main__":
    sys.exit(main())
