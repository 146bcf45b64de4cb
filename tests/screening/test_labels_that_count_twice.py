"""A held scam is confirmed in the hub, and then in Thredd's portal as well."""

from sandbox.driver import eventually
from sandbox.thredd.identity import WEBHOOK_HEADER, WEBHOOK_KEY
from tests.screening.support import decide_alert, payment, play, screen


def test_a_labelled_payment_that_the_portal_marks_too_is_a_finding(hub):
    record, thredd = payment(scam=True), hub.vendors.thredd
    [reason] = screen(hub, record, "both")["reasons"]
    decide_alert(hub, reason["about"], "suspicious", typology="scam")
    eventually(lambda: record["source_id"] in [each["originalTransactionId"] for each in thredd.labels], "the label")
    thredd.set_callback(f"{hub.url}/v1/inbound/scam/notifications", {WEBHOOK_HEADER: WEBHOOK_KEY})
    assert play(hub, "thredd", "reviews", {"transaction_id": record["source_id"], "status": "risk"})["statuses"] == [
        200
    ]

    def found():
        return [each for each in hub.get("/v1/findings")["items"] if each["kind"] == "label_counts_twice"]

    [finding] = eventually(found, "the finding")
    assert (finding["record_ids"], thredd.counted_twice()) == ([reason["about"]], [record["source_id"]])
