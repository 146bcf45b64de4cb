"""Counted pages of a list that changes while it is read."""

import random
from contextlib import suppress
from itertools import count

import pytest

from hub.domain import Alert
from hub.sdk import Refused


class Listing:
    """Each change gives a row the next number, which is the mark."""

    def __init__(self, by, size, rows, *, newest_first=False):
        self.by, self.size, self.newest_first, self.clock = by, size, newest_first, count(1)
        self.rows = {f"r{number}": next(self.clock) for number in range(rows)}

    def change(self, chance):
        kind, name = chance.choice(["add", "touch", "remove"]), chance.choice([*self.rows] or ["first"])
        if kind == "remove":
            self.rows.pop(name, None)
        else:
            now = next(self.clock)
            self.rows[name if kind == "touch" else f"new{now}"] = now

    def page(self, request):
        found = [{"id": name, "n": n} for name, n in self.rows.items() if n > int(request.query["since"])]
        found.sort(key=lambda row: row["n"], reverse=self.newest_first)
        place = int(request.query["p"])
        start = place if self.by == "offset" else (place - 1) * self.size
        return {"rows": found[start : start + self.size], "more": start + self.size < len(found)}


def polling(connect, **pages):
    poll = {"path": "/rows", "query": '{"since": mark}', "each": "reply.rows", "alert": '{"source_id": item.id}'}
    return connect(poll={"in": poll | {"pages": {"param": "p", **pages}, "mark": {"value": "item.n", "first": 0}}})


def stored(harness):
    return {each.record.source_id for each in harness.stored(Alert)}


@pytest.mark.parametrize("ending", [{}, {"more": "reply.more"}])
@pytest.mark.parametrize("by", ["offset", "number"])
def test_no_item_is_lost_however_the_list_changes_between_pages(connect, system, by, ending):
    def answer(request):
        for _ in range(chance.choice([0, 0, 1, 2]) if is_busy else 0):
            listing.change(chance)
        return listing.page(request)

    system.answer = answer
    for seed in range(40):
        chance, harness, is_busy = random.Random(seed), polling(connect, by=by, **ending), True
        listing = Listing(by, chance.randint(1, 4), chance.randint(2, 12), newest_first=seed % 2 == 1)
        for _ in range(3):
            with suppress(Refused):
                harness.poll("in")
        is_busy = False
        for _ in range(3):
            harness.poll("in")
        assert listing.rows.keys() <= stored(harness), seed
        assert int(system.requests[-1].query["since"]) >= max(listing.rows.values(), default=0), seed


@pytest.mark.parametrize("ending", [{}, {"more": "reply.more"}])
@pytest.mark.parametrize("rows", [3, 4, 7])
def test_an_item_that_slips_onto_the_page_before_is_found_by_the_same_poll(connect, system, rows, ending):
    def answer(request):
        page = listing.page(request)
        listing.rows.pop("r0", None)
        return page

    listing, system.answer = Listing("number", 2, rows), answer
    (harness := polling(connect, by="number", **ending)).poll("in")
    assert stored(harness) == {f"r{number}" for number in range(rows)}


def test_items_that_differ_in_each_reply_are_all_stored_and_need_an_id_for_the_mark_to_move(connect, system):
    listing = Listing("offset", 2, 5)
    system.answer = lambda it: {"rows": [row | {"age": len(system.requests)} for row in listing.page(it)["rows"]]}
    without, with_id = polling(connect, by="offset"), polling(connect, by="offset", id="item.id")
    with pytest.raises(Refused, match=r"pages\.id"):
        without.poll("in")
    with_id.poll("in")
    assert (stored(without), without.memory, with_id.memory) == (set(listing.rows), {}, {"mark/in": [None, 5]})
