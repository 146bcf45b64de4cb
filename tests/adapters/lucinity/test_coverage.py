from adapters.lucinity.wire import Screened
from hub.sdk.testing import check_coverage


def test_all_that_has_no_place_is_reported(hub):
    unread = check_coverage(hub, "screening")
    assert {"ultimate_creditor.name", "agents.0.name", "creditor.other_lines.0", "purpose"} <= set(unread)
    assert not {"creditor.name", "creditor.address.city", "debtor.name", "remittance"} & set(unread)


def test_one_providers_hit_does_not_hide_anothers_failure():
    results = [{"provider_name": "FRAUD", "response": "HIT"}, {"provider_name": "LISTS", "response": "ERROR"}]
    assert [Screened(screening_results=some).is_whole for some in (results[:1], results)] == [True, False]
