from hub.sdk.testing import check_coverage


def test_all_that_has_no_place_is_reported(hub):
    unread = check_coverage(hub, "screening")
    assert {"ultimate_creditor.name", "agents.0.name", "creditor.other_lines.0", "purpose"} <= set(unread)
    assert not {"creditor.name", "creditor.address.city", "debtor.name", "remittance"} & set(unread)
