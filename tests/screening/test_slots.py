"""A connection's `concurrency` bounds the calls that an API process makes, also across a reload."""

import time
from concurrent.futures import ThreadPoolExecutor

from sandbox.driver import eventually
from tests.screening.support import (
    NO_BREAKER,
    SANCTIONS_CHECK,
    SCAM_SCORE,
    payment,
    policy,
    sanctions_requests,
    scam_requests,
    screen,
)
from tests.support.operators import reload

STORED = "SELECT 1 FROM screenings WHERE source_id = %s"


def test_a_request_from_before_a_reload_frees_no_slot_of_the_new_configuration(shared_stage, trouble):
    connections = {
        "sanctions": shared_stage.connection("thetaray", poll_seconds=3600),
        "scam": shared_stage.connection("thredd", concurrency=1, poll_seconds=3600, **NO_BREAKER),
    }
    policies = {"both": policy("sanctions", "scam"), "alone": policy("scam")}
    hub = shared_stage.set_up(connections, policies=policies).serve()
    old, new, waiting = payment(), payment(), payment()
    trouble.cause(SANCTIONS_CHECK, old, "late")
    trouble.cause(SCAM_SCORE, old, "down")  # which the breaker hears of only after the reply
    trouble.cause(SCAM_SCORE, new, "late")
    with ThreadPoolExecutor() as pool:
        try:
            straddling = pool.submit(screen, hub, old, "both")
            eventually(lambda: sanctions_requests(hub, old), "the first request to be under way")
            hub.set_up(connections, policies={**policies, "added": policy("scam")})
            reload(hub)
            replies = [pool.submit(screen, hub, new, "alone")]
            eventually(lambda: scam_requests(hub, new), "the one slot to be taken")
            trouble.lift(old)
            straddling.result()

            replies.append(pool.submit(screen, hub, waiting, "alone"))
            eventually(lambda: hub.sql(STORED, [waiting["source_id"]]), "the last request to be stored")
            time.sleep(0.5)
            assert scam_requests(hub, waiting) == []
        finally:
            trouble.lift(old)
            trouble.lift(new)

    assert [reply.result()["decision"] for reply in replies] == ["release", "release"]
