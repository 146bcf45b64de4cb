from uuid import UUID

from hypothesis import given
from hypothesis import strategies as st

from hub.domain.identity import derived_id, record_id

parts = st.lists(st.text("ab0:é", max_size=2), min_size=3, max_size=3)


def test_an_id_never_changes_since_stored_rows_depend_on_it():
    assert record_id("bank-a", "core", "alert", "1001") == "8a1cb4fe-c14f-86dc-a4dc-f79724c9e3b4"


def test_each_part_of_a_records_identity_counts():
    identities = [
        ("bank-a", "core", "alert", "1001"),
        ("bank-b", "core", "alert", "1001"),
        ("bank-a", "vendor", "alert", "1001"),
        ("bank-a", "core", "actor", "1001"),
        ("bank-a", "core", "alert", "01001"),
    ]
    assert len({record_id(*identity) for identity in identities}) == len(identities)


def test_parts_do_not_run_together():
    assert derived_id("ab", "c") != derived_id("a", "bc")


@given(parts, parts)
def test_ids_are_uuids_that_are_equal_only_for_equal_parts(one, other):
    assert (derived_id(*one) == derived_id(*other)) == (one == other)
    assert (str(UUID(derived_id(*one))), UUID(derived_id(*one)).version) == (derived_id(*one), 8)
