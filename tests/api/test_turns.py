import asyncio
import threading

from hub.api.turns import Turns


def test_a_flood_holds_up_neither_another_institution_nor_its_own_small_requests():
    async def run():
        turns, gate, begun = Turns(), threading.Event(), []
        flood = [turns.run("bank-a", bytes(1_000_000), lambda: begun.append(1) or gate.wait(30)) for _ in range(100)]
        waiting = asyncio.gather(*flood)
        answers = [await turns.run(name, b"{}", lambda: "answered") for name in ("bank-b", "bank-a")]
        at_once = len(begun)
        gate.set()
        await waiting
        return answers, at_once <= 1, len(begun)

    assert asyncio.run(run()) == (["answered", "answered"], True, 100)
