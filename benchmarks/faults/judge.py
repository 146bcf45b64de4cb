"""Comparing what the hub owes with what the simulators have on record."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from benchmarks.faults.record import Arrival, Placing, Record
from benchmarks.faults.sources import Owed, Promises

Stuck = Collection[tuple[str, str]]
"""What the hub shows an operator as dead or uncertain: a connection, with a `source_id` or a delivery's id."""


@dataclass
class Judgement:
    """Each list names alerts, payments or traces."""

    arrived: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    doubled: list[str] = field(default_factory=list)
    out_of_order: list[str] = field(default_factory=list)
    misdirected: list[str] = field(default_factory=list)


def judge(promises: Promises, record: Record, stuck: Stuck) -> Judgement:
    found = Judgement()

    def place(name: str, shown_as: str, excuses: Collection[str | None]) -> None:
        is_shown = any((connection, shown_as) in stuck for connection in excuses)
        (found.arrived if not excuses else found.waiting if is_shown else found.lost).append(name)

    for name, owed in promises.alerts.items():
        place(name, name, _behind(name, owed, record))
    for name, delivery_id in promises.traces.items():
        place(name, delivery_id, () if record.traced[name] else ("mastercard_trace",))

    found.doubled = sorted(
        {name for name, arrivals in record.arrivals.items() if _came_twice(arrivals, promises.alerts.get(name))}
        | {name for name, placings in record.placings.items() if _is_placed_twice(placings)}
        | {name for name, outcomes in record.fed_back.items() if len(outcomes) > 1}
        | {name for name, times in (record.scored + record.traced).items() if times > 1}
    )
    found.out_of_order = [name for name, arrivals in record.arrivals.items() if not _is_in_order(arrivals)]
    verdicts = [*record.announced.items(), *((name, each) for name, some in record.fed_back.items() for each in some)]
    found.misdirected = sorted({name for name, outcome in verdicts if outcome != _decided(record, name)})
    return found


def _behind(name: str, owed: Owed, record: Record) -> tuple[str | None, ...]:
    """Nothing if the alert has come all the way. If not, the connections at which a stop would explain that."""
    titles = {arrival.title for arrival in record.arrivals.get(name, ())}
    if not titles or not titles.issuperset(owed.titles):
        return owed.source, "webhook"
    if owed.case_manager is None:
        return ()
    outcome = _decided(record, name)
    if outcome is None or name not in record.announced:
        return owed.case_manager, "webhook"
    takes_it = owed.source not in ("api", "drop", "kafka") and (owed.source != "thredd" or outcome == "suspicious")
    return (owed.source,) if takes_it and name not in record.fed_back else ()


def _decided(record: Record, name: str) -> str | None:
    placings = record.placings.get(name)
    return placings[-1].outcome if placings else None


def _came_twice(arrivals: list[Arrival], owed: Owed | None) -> bool:
    versions = Counter(arrival.title if owed and owed.titles else arrival.version for arrival in arrivals)
    return max(versions.values()) > 1 or sum(arrival.type == "alert.created" for arrival in arrivals) > 1


def _is_placed_twice(placings: list[Placing]) -> bool:
    """An alert that was added to a case just as it closed is rightly put in a new one: nobody may have seen it."""
    is_repeated = len({placing.case_id for placing in placings}) < len(placings)
    return is_repeated or any(placing.opened_it or placing.outcome is None for placing in placings[:-1])


def _is_in_order(arrivals: list[Arrival]) -> bool:
    versions = [arrival.version for arrival in arrivals]
    return arrivals[0].type == "alert.created" and versions == sorted(versions)
