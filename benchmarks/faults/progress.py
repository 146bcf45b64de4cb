"""When each simulator got new work, and so how long work took to resume after a fault."""

import time
from bisect import bisect_right
from collections.abc import Sequence

from benchmarks.faults.injection import Struck
from benchmarks.faults.plan import VENDORS
from sandbox.vendors import Vendors


class Progress:
    def __init__(self, vendors: Vendors) -> None:
        self._vendors = vendors
        self._counts = dict.fromkeys(VENDORS, 0)
        self._moments: dict[str, list[float]] = {vendor: [] for vendor in VENDORS}
        """The last moment before each gain, so that work from before a fault's end is never counted as after it."""
        self._looked_at = time.monotonic()

    def look(self) -> None:
        vendors, now = self._vendors, time.monotonic()
        center = vendors.thetaray.center
        counts = {
            "thetaray": len(center.changes) - len(center.alerts),  # an alert's first change is its creation
            "oracle_ihub": len(vendors.oracle.events),
            "lucinity": len(vendors.lucinity.casework.cases),
            "thredd": len(vendors.thredd.scored),
            "mastercard_trace": len(vendors.trace.ledger.feedback) + len(vendors.trace.ledger.traces),
            "webhook": len(vendors.receiver.requests),
        }
        for vendor, count in counts.items():
            if count > self._counts[vendor]:
                self._counts[vendor] = count
                self._moments[vendor].append(self._looked_at)
        self._looked_at = now

    def all_worked_since(self, moment: float) -> bool:
        return all(moments and moments[-1] > moment for moments in self._moments.values())

    def alerts_in_cases(self) -> int:
        return self._counts["oracle_ihub"] + self._counts["lucinity"]

    def last_work(self) -> float:
        return max(moments[-1] for moments in self._moments.values())

    def seconds_to_resume(self, fault: Struck, faults: Sequence[Struck]) -> float:
        """Until the vendor that was hit has new work, or else every vendor has.

        Faults overlap. If Postgres or that vendor is hit again before then, the clock starts at the end of that.
        """
        waits = []
        for vendor in [fault.blow.target] if fault.blow.target in VENDORS else VENDORS:
            moments = self._moments[vendor]
            resumed_at = moments[bisect_right(moments, fault.ended_at)]
            ends = [each.ended_at for each in faults if each.blow.target in ("postgres", vendor)]
            waits.append(resumed_at - max(end for end in (fault.ended_at, *ends) if end <= resumed_at))
        return max(waits)
