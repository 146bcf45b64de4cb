"""The dictionary that spills to disk."""

from contextlib import closing

from hub.sdk import Scratch


def test_keys_keep_their_latest_values_in_memory_and_on_disk():
    with closing(Scratch("TEXT", cache_mb=1)) as scratch:
        assert not any(scratch.swap(f"key {number}", (number,)) for number in range(5000))
        assert [list(scratch.swap(f"key {number}", ())) for number in (0, 4999)] == [[0], [4999]]
        assert (list(scratch.get("key 1")), scratch.get("absent")) == ([1], None)
        assert sorted(number for value in scratch.values() for number in value) == list(range(1, 4999))
