"""What a screening's decision rests on is kept while the payment is held, or under legal hold."""

from datetime import UTC, datetime, timedelta

from hub.retention import purging
from tests.screening.support import payment, policy, screen
from tests.support.hubs import BANK_A
from tests.support.inside import hub_on


def test_the_hit_behind_a_hold_and_the_release_of_a_payment_under_legal_hold_are_kept(stage):
    hub = stage.set_up({"lists": stage.connection("thetaray")}, policies={"p": policy("lists")}).serve()
    message_ids = {}
    for fate in ("held", "under legal hold", "released"):
        before = set(hub.sql("SELECT id FROM messages"))
        screening = screen(hub, payment(sanctioned=True), "p")
        if fate != "held":
            hub.post(f"/v1/screenings/{screening['id']}/verdicts", {"outcome": "not_suspicious"})
        if fate == "under legal hold":
            hub.post("/v1/legal-holds", {"record_id": screening["record_id"]})
        message_ids[fate] = set(hub.sql("SELECT id FROM messages")) - before

    with hub_on(hub.database_url, institutions={"bank-a": BANK_A}, hub={"retention": {"messages_days": 1}}) as inside:
        purging.purge(inside, datetime.now(UTC) + timedelta(days=2))

    assert [len(ids) for ids in message_ids.values()] == [2, 3, 3]
    assert (
        set(hub.sql("SELECT id FROM messages WHERE body IS NOT NULL"))
        == message_ids["held"] | message_ids["under legal hold"]
    )
