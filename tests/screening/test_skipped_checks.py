"""A vendor that is not asked has not said clean."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.screening.support import current, payment, reasons, scam_requests, screen, statuses


@pytest.mark.parametrize(("name", "decision"), [("both", "hold"), ("lenient", "release")])
def test_a_payment_too_old_to_score_is_skipped_and_its_answer_missing(hub, name, decision):
    record = payment(occurred_at=(datetime.now(UTC) - timedelta(days=4)).isoformat())
    screening = screen(hub, record, name)
    for each in (screening, current(hub, screening)):
        assert (each["decision"], statuses(each)) == (decision, ["clean", "failed"])
        assert (("missing", "scam") in reasons(each)) == (decision == "hold")
    delivery = hub.get(f"/v1/deliveries/{screening['answers'][1]['delivery_id']}")
    assert (delivery["state"], scam_requests(hub, record)) == ("skipped", [])
    assert "max_age_hours" in delivery["note"]
