import pytest

from hub.domain import Alert
from hub.intake.retractions import _is_a_later_report


@pytest.mark.parametrize(
    ("hour", "network", "is_spared"), [(11, "other", True), (11, None, True), (11, "same", False), (9, "other", False)]
)
def test_a_retraction_does_not_reach_a_later_report_in_another_network(hour, network, is_spared):
    retraction = Alert(source_id="r", raised_at="2026-03-01T10:00:00Z", part_of="same")
    alert = Alert(source_id="a", raised_at=f"2026-03-01T{hour:02}:00:00Z", part_of=network)
    assert _is_a_later_report(alert, retraction) == is_spared
