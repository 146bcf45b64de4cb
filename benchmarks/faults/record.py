"""What the simulators have on record, by each alert's `source_id`. Nothing here comes from the hub's own tables."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from benchmarks.faults.analysts import LUCINITY_RESOLUTIONS, ORACLE_CODES
from sandbox.vendors import Vendors

_OUTCOMES = {
    **{word: outcome for words in (ORACLE_CODES, LUCINITY_RESOLUTIONS) for outcome, word in words.items()},
    "Non_Suspicious": "not_suspicious",
    "ACTIONED_MULE": "suspicious",
    "CONFIRMED_LEGITIMATE": "not_suspicious",
}


class Arrival(NamedTuple):
    type: str
    version: int
    title: str | None


class Placing(NamedTuple):
    """An alert in a case."""

    case_id: str
    outcome: str | None
    opened_it: bool = True


@dataclass
class Record:
    arrivals: defaultdict[str, list[Arrival]] = field(default_factory=lambda: defaultdict(list))
    """At the webhook, in order. A repeat under the same `webhook-id` is absorbed, as the standard asks."""
    placings: defaultdict[str, list[Placing]] = field(default_factory=lambda: defaultdict(list))
    fed_back: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """The outcomes that the alert's source was given: closures, feedback and labels."""
    announced: dict[str, str] = field(default_factory=dict)
    """The outcome of the latest verdict that the webhook heard of."""
    scored: Counter[str] = field(default_factory=Counter)
    traced: Counter[str] = field(default_factory=Counter)

    def about(self, name: str) -> dict[str, object]:
        return {part: held[name] for part, held in vars(self).items() if name in held}


def read_record(vendors: Vendors) -> Record:
    """Cases are read last, so that no verdict is seen without the closure that caused it."""
    record = Record()
    _read_webhook(record, vendors.receiver.events())
    _read_sources(record, vendors)
    _read_cases(record, vendors)
    return record


def _read_webhook(record: Record, events: list[dict[str, Any]]) -> None:
    verdicts = []
    for event in events:
        data = event["data"]
        if event["type"] == "verdict.recorded":
            verdicts.append(data)
        else:
            record.arrivals[data["source_id"]].append(Arrival(event["type"], data["version"], data["title"]))
    for verdict in sorted(verdicts, key=lambda each: datetime.fromisoformat(each["decided_at"])):
        record.announced.update((alert["source_id"], verdict["outcome"]) for alert in verdict["alerts"])


def _read_sources(record: Record, vendors: Vendors) -> None:
    for change in list(vendors.thetaray.center.changes):
        for trigger in change["triggers"] if change["isclosed"] else ():
            source_id = f"{trigger['alertedActivityId']}:{trigger['risk']['id']}"
            record.fed_back[source_id].append(_OUTCOMES[change["resolutioncode"]])
    for feedback in list(vendors.trace.ledger.feedback):
        record.fed_back[f"account:{feedback['alertID']}"].append(_OUTCOMES[feedback["feedback"]])
    for label in list(vendors.thredd.labels):
        record.fed_back[label["originalTransactionId"]].append("suspicious")
    record.scored.update(event["transactionId"] for event in list(vendors.thredd.scored))
    record.traced.update(trace["txnID"] for trace in list(vendors.trace.ledger.traces))


def _read_cases(record: Record, vendors: Vendors) -> None:
    for event in list(vendors.oracle.events):
        case, source_id = vendors.oracle.cases[event["case"]], event["reason"].split()[1]
        is_first = case["events"][:1] == [event["code"]]
        record.placings[source_id].append(Placing(case["id"], _OUTCOMES.get(case["status"]), is_first))
    casework = vendors.lucinity.casework
    for case in list(casework.cases.values()):
        for observation_id in case["observation_ids"]:
            [reference] = casework.observations[observation_id]["references"]
            record.placings[reference["id"]].append(Placing(case["id"], _OUTCOMES.get(case.get("resolution", ""))))
