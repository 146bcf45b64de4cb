from dataclasses import replace

import pytest

from hub.sdk.coverage import without_numbers
from hub.sdk.testing import check_coverage

DETAILS = ("scheme", "message_type", "clearing_system", "birth_date", "type", "issuer", "country", "actor_id")
OF_AN_ACTOR = {"associates.name", "bic", "emails", "phones", "registered_on"}


@pytest.mark.parametrize("form", ["generic", "check_and_monitor", "mt"])
def test_each_form_leaves_only_details_of_a_payment_unread(connect, form):
    unread = set(map(without_numbers, check_coverage(connect(screening={"form": form}), "screening")))
    assert {field for field in unread if not field.endswith(DETAILS)} == OF_AN_ACTOR


def test_the_kit_fails_a_screener_that_claims_more_than_it_sends(harness):
    boasting = replace(harness.service("screening"), reads=lambda record, dossier: record.model_dump())
    harness.offers.services["screening"] = boasting
    with pytest.raises(AssertionError, match=r"never sent: .*scheme"):
        check_coverage(harness, "screening")
