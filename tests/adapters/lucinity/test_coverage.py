import pytest

from adapters.lucinity.wire import Screened
from hub.sdk import left_out
from hub.sdk.testing import check_coverage
from tests.adapters.lucinity.story import customer, payment, screening


def test_all_that_has_no_place_is_reported(hub):
    unread = check_coverage(hub, "screening")
    assert {"ultimate_creditor.name", "agents.0.name", "creditor.other_lines.0", "purpose"} <= set(unread)
    assert not {"creditor.name", "creditor.address.city", "debtor.name", "remittance"} & set(unread)


@pytest.mark.parametrize(("name", "unread"), [("Cy Example", set()), (None, {"IR", "DE"})])
def test_a_named_counterpartys_countries_are_read(hub, name, unread):
    customer(hub)
    record = payment(creditor={"name": name, "country": "IR", "address": {"country": "DE"}})
    read = screening(hub, record).run().read
    assert {each.text for each in left_out(record, hub.dossier(), read) if "country" in each.field} == unread


def test_one_providers_hit_does_not_hide_anothers_failure():
    results = [{"provider_name": "FRAUD", "response": "HIT"}, {"provider_name": "LISTS", "response": "ERROR"}]
    assert [Screened(screening_results=some).is_whole for some in (results[:1], results)] == [True, False]
