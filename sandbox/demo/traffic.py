"""An ordinary day at Bank A, so that the dashboard has something to show."""

import random
from itertools import count

from sandbox.demo import cast
from sandbox.demo.scene import Scene
from sandbox.faults import Fault
from sandbox.thetaray import Activity

_PAYEES = ("Fictional Trading BV", "Imaginary Imports Ltd", "Madeup Utilities NV", "Pretend Lettings BV")
_RISKS = ("rapid_movement", "structuring", "dormant_account", "unusual_counterparty")
_OPEN_CASES = 8


class Traffic:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._chance, self._numbers = scene, random.Random(1), count(2000)

    def warm_up(self) -> None:
        """A morning's worth at once, with one of each thing that an operator can mend."""
        self._scene.vendors.receiver.faults.active.append(Fault(kind="error", status=400, times=1))
        self._scene.vendors.oracle.faults.active.append(Fault(kind="lose_reply", path="/event", times=1))
        self._scene.push([{"alertedActivityId": "TR-without-a-risk"}])
        for _ in range(30):
            self.tick()

    def tick(self) -> None:
        chance, number = self._chance, next(self._numbers)
        customer = chance.choice(cast.OTHERS)
        payee = "Sanctioned Example Ltd" if number % 11 == 0 else chance.choice(_PAYEES)
        text = "urgent, tell nobody" if number % 13 == 0 else f"Invoice {number}"
        payment = cast.payment(f"PAY-{number}", customer, payee, f"{chance.randint(20, 9000)}.00", text)
        self._scene.post("/v1/screenings/transactions", payment)
        if chance.random() < 0.7:
            activity = Activity(
                activity_id=f"TR-{number}",
                risk_id=chance.choice(_RISKS),
                severity=chance.randint(30, 99),
                account_id=customer.id,
                transactions=[payment["source_id"]],
            )
            self._scene.distribute([activity])
        oracle = self._scene.vendors.oracle
        waiting = [name for name, case in list(oracle.cases.items()) if case["status"] == "NW"]
        if len(waiting) > _OPEN_CASES:
            oracle.set_status(chance.choice(waiting), chance.choice(["CCFP", "CCFP", "CCFP", "CCTMER"]))
