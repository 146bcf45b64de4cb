from hypothesis import given
from hypothesis import strategies as st

from hub.records.vendor_ids import VendorIds

PARTS = st.lists(st.sampled_from(["1", "~", "~~", "cards", "core", "~inbound", "\n"]), min_size=1, max_size=4).map(
    "".join
)


@given(st.sampled_from(["core", "cards", "inbound"]), PARTS, st.sampled_from(["", "~inbound"]))
def test_every_id_of_every_source_and_leg_reads_back_as_itself(source, source_id, leg):
    ids = VendorIds("bank-a", "vendor")
    stated, read = ids.read("transaction", ids.write("transaction", source, source_id) + leg)
    assert (stated or "core", read) == (source, source_id)


def test_the_cores_ordinary_ids_go_as_they_are():
    ids = VendorIds("bank-a", "vendor")
    assert [ids.write("actor", source, "A~1") for source in ("core", "cards")] == ["A~1", "A~1~~cards"]
