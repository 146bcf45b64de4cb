"""What fuzzing has found."""

import pytest

from benchmarks.fuzz.targets import targets
from hub.domain import parse_json
from hub.sdk import Rejected

[ALERTS] = [target for target in targets() if target.name == "thetaray.alerts"]


@pytest.mark.parametrize("number", ["1e99999", "-1E-99999", "0e99999", "1." + "0" * 99_999], ids=lambda text: text[:9])
def test_a_number_too_long_to_make_an_integer_of_is_refused(number):
    with pytest.raises(ValueError, match="a number has more than 4300 digits"):
        parse_json(f'{{"rank": {number}}}')


def test_a_batch_is_given_up_after_ten_thousand_unreadable_items():
    good = b'{"alertedActivityId": "a-1", "risk": {"id": "rapid_movement"}}'
    first, *rejected, last = ALERTS.read(b"[" + good + b",7" * 20_000 + b"]")
    assert (first.source_id, len(rejected)) == ("a-1:rapid_movement", 10_000)
    assert last == Rejected("message", "more than 10000 items cannot be read, so the rest were not tried")
