"""The two sizes of run, and the seeded list of faults for each."""

import random
from collections.abc import Collection
from dataclasses import dataclass

APIS = ("api-1", "api-2")
WORKERS = ("worker-1", "worker-2")
VENDORS = ("thetaray", "oracle_ihub", "lucinity", "thredd", "mastercard_trace", "webhook")

TARGETS = {
    "kill_worker": WORKERS,
    "kill_api": APIS,
    "kill_scheduler": ("scheduler",),
    "freeze_worker": WORKERS,
    "crash_postgres": ("postgres",),
    "restart_redis": ("redis",),
    "empty_redis": ("redis",),
    "lose_redis": ("redis",),
    "muddle_callbacks": ("callbacks",),
    "fail": VENDORS,
    "throttle": VENDORS,
    "hang": VENDORS,
    "drip": VENDORS,
    "fail_after_work": VENDORS,
    "drop_reply": VENDORS,
}
"""Each kind of fault, and what it can hit."""


@dataclass(frozen=True)
class Size:
    decks: int
    """A deck is 20 faults: a dropped reply at each vendor, and every other kind once."""
    seconds_between_faults: float
    alerts: int
    """The least number. The load goes on until the last fault is over."""
    round_alerts: int
    round_seconds: float
    most_behind: int
    """With this many alerts still owed a case, the load slows down, so that a run on a busy machine ends too."""
    outage_seconds: float
    longest_redis_outage_seconds: float
    timeout_seconds: float
    lease_seconds: float
    breaker_seconds: float
    poll_seconds: float
    has_marks: bool
    """Whether time and the share left uncertain count. On a shared machine they say little of the hub."""


SHORT = Size(
    decks=1,
    seconds_between_faults=0.8,
    alerts=200,
    round_alerts=20,
    round_seconds=0.5,
    most_behind=50,
    outage_seconds=1.5,
    longest_redis_outage_seconds=4,
    timeout_seconds=4,
    lease_seconds=4,
    breaker_seconds=1,
    poll_seconds=1,
    has_marks=False,
)
LONG = Size(  # the lease and the breaker are the hub's defaults
    decks=10,
    seconds_between_faults=2.3,
    alerts=100_000,
    round_alerts=200,
    round_seconds=0.96,
    most_behind=300,
    outage_seconds=5,
    longest_redis_outage_seconds=60,
    timeout_seconds=5,
    lease_seconds=15,
    breaker_seconds=5,
    poll_seconds=4,
    has_marks=True,
)


@dataclass(frozen=True)
class Blow:
    """One fault. It waits for an earlier one on the same target, and overlaps any other."""

    kind: str
    target: str
    at: float
    seconds: float


def plan(size: Size, seed: int, kinds: Collection[str] = TARGETS) -> list[Blow]:
    chance = random.Random(seed)
    blows: list[Blow] = []
    for number in range(size.decks):
        deck = [(kind, chance.choice(targets)) for kind, targets in TARGETS.items() if kind != "drop_reply"]
        deck += [("drop_reply", vendor) for vendor in VENDORS]
        chance.shuffle(deck)
        for kind, target in (card for card in deck if card[0] in kinds):
            at = (len(blows) + chance.random()) * size.seconds_between_faults
            is_longest = kind == "lose_redis" and number == size.decks // 2
            seconds = size.longest_redis_outage_seconds if is_longest else size.outage_seconds * chance.uniform(0.5, 1)
            blows.append(Blow(kind, target, at, seconds))
    return blows
