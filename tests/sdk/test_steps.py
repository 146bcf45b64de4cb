import pytest

from hub.sdk import OutcomeUnknown, Refused, Throttled, Unavailable, Uncertain
from hub.sdk.context import ANY_STEP
from tests.sdk.servers import READ, WRITE, call, send


def chain(harness, *keys, operation=WRITE, lookup=None, method="POST"):
    async def run(context):
        async def action():
            return (await send(harness, context, method)).json()["id"]

        return [await context.step(operation, action, key=key, lookup=lookup) for key in keys or [""]]

    return harness.work(run)


def finds(*results):
    remaining = list(results)

    async def lookup():
        if isinstance(result := remaining.pop(0), Exception):
            raise result
        return result

    return lookup


def fails(work, error):
    with pytest.raises(error):
        work.run()


def test_a_chain_resumes_at_the_call_that_failed(harness, vendor, operation):
    vendor.will_answer(200, b'{"id": "first"}')
    vendor.will_answer(503)
    work = chain(harness, "a", "b", operation=operation)
    fails(work, Unavailable)
    assert work.run() == work.run() == ["first", "id-3"]
    assert len(vendor.requests) == 3


def test_a_safe_call_is_repeated_after_an_unknown_outcome(harness, vendor):
    vendor.fault("error_after_work")
    work = chain(harness, operation=READ)
    fails(work, OutcomeUnknown)
    assert work.run() == ["id-2"]


@pytest.mark.parametrize(("status", "error"), [(503, Unavailable), (429, Throttled), (400, Refused)])
def test_an_unsafe_call_that_did_nothing_may_be_repeated(harness, vendor, status, error):
    vendor.will_answer(status)
    work = chain(harness)
    fails(work, error)
    assert (work.progress.in_doubt, work.run()) == (None, ["id-2"])


@pytest.mark.parametrize("status", [500, 502, 504, 200])
def test_an_unsafe_call_with_an_unknown_outcome_is_never_repeated(harness, vendor, status):
    vendor.will_answer(status, b"not JSON")
    work = chain(harness, "a")
    fails(work, Uncertain)
    fails(work, Uncertain)
    assert (work.progress.in_doubt, len(vendor.requests)) == ("write:a", 1)


@pytest.mark.parametrize("method", ["GET", "PUT", "DELETE"])
def test_an_unsafe_call_is_sent_once_though_http_deems_its_method_repeatable(harness, vendor, method):
    call(harness)  # leaves a kept-alive socket, on which HTTP clients repeat most readily
    vendor.fault("lose_reply")
    fails(chain(harness, method=method), Uncertain)
    assert len(vendor.requests) == 2


@pytest.mark.parametrize(("found", "result", "sent"), [("id-1", "id-1", 1), (None, "id-2", 2)])
def test_a_lookup_settles_the_doubt(harness, vendor, found, result, sent):
    vendor.fault("lose_reply")
    work = chain(harness, lookup=finds(Unavailable("down"), found))
    fails(work, OutcomeUnknown)
    fails(work, Unavailable)
    assert (work.progress.in_doubt, len(vendor.requests)) == ("write", 1)
    assert (work.run(), len(vendor.requests), work.progress.in_doubt) == ([result], sent, None)


@pytest.mark.parametrize("mark", ["write", "another_step", ANY_STEP])
def test_the_mark_of_a_killed_worker_stops_the_next_attempt(harness, vendor, mark):
    work = chain(harness)
    work.progress.in_doubt = mark
    fails(work, Uncertain)
    assert vendor.requests == []


def test_memory_is_stored_before_an_unsafe_call_is_sent(harness):
    async def run(context):
        async def action():
            context.remember("intent", "rotate")
            await send(harness, context)
            return harness.memory.get("intent")

        return await context.step(WRITE, action)

    assert harness.work(run).run() == "rotate"


def test_memory_shows_pending_changes_and_outlives_a_failed_attempt(harness):
    harness.memory = {"mark:a": 1, "mark:b": 2, "other": 3}

    async def run(context):
        context.remember("mark:a", None)
        context.remember("mark:c", [4])
        assert (await context.recall("mark:a"), await context.recall("other")) == (None, 3)
        assert await context.recall_all("mark:") == {"mark:b": 2, "mark:c": [4]}
        raise Unavailable("down")

    fails(harness.work(run), Unavailable)
    assert harness.memory == {"mark:b": 2, "mark:c": [4], "other": 3}
