import asyncio
import threading

from sqlalchemy.exc import OperationalError

from hub.runtime.coalescing import Batches


def together(work, keys):
    async def run():
        batches = Batches(work)
        return await asyncio.gather(*(batches.submit(key, key) for key in keys), return_exceptions=True)

    return asyncio.run(run())


def test_requests_share_a_batch_unless_they_are_about_one_record():
    seen = []

    def work(items):
        seen.append(items)
        return [item.upper() for item in items]

    assert together(work, "abac") == ["A", "B", "A", "C"]
    assert sorted(seen) == [["a"], ["a", "b", "c"]]


def test_one_request_s_fault_is_its_own():
    first, fault, last = together(lambda items: [int(item) for item in items], "1x3")

    assert (first, type(fault), last) == (1, ValueError, 3)


def test_one_fault_among_many_does_not_run_each_alone():
    calls = []

    def work(items):
        calls.append(items)
        return [int(item) for item in items]

    *results, fault = together(work, [*map(str, range(31)), "x"])

    assert (results, type(fault)) == (list(range(31)), ValueError)
    assert len(calls) == 11


def test_work_goes_on_for_a_caller_that_has_left():
    async def run():
        batches = Batches(lambda items: [sorted(items)] * len(items))
        batches.submit("left", "left").cancel()
        return await batches.submit("stayed", "stayed")

    assert asyncio.run(run()) == ["left", "stayed"]


def test_a_database_that_is_down_is_asked_once():
    calls = []

    def work(items):
        calls.append(items)
        raise OperationalError("BEGIN", None, OSError())

    assert [type(each) for each in together(work, "ab")] == [OperationalError] * 2
    assert len(calls) == 1


def test_a_batch_that_waits_for_a_lock_does_not_stop_the_next():
    lock = threading.Event()

    def work(items):
        return [lock.wait(30) if items == ["stuck"] else lock.set()]

    async def run():
        batches = Batches(work)
        stuck = batches.submit("stuck", "stuck")
        await asyncio.sleep(0.01)
        await batches.submit("next", "next")
        return await stuck

    assert asyncio.run(run()) is True
