"""The simulator calls back under each scheme that ThetaRay offers. Checking the proof is the hub's own work."""

import pytest
from aiohttp import web

from sandbox.server import Sandbox
from sandbox.simulator import Simulator, reply
from sandbox.thetaray.common import INBOUND_PASSWORD, basic
from tests.adapters.thetaray.support import ask, payment, play


class Listener(Simulator):
    name = "hub"
    demands = ("", "")

    def routes(self):
        return [web.post("/token", self._token), web.post("/screening_decisions", self._callback)]

    def state(self):
        return {}

    async def _token(self, request):
        return reply({"token": (await request.json())["client_id"]})

    async def _callback(self, request):
        return reply({}, 200 if request.headers.get(self.demands[0]) == self.demands[1] else 401)


@pytest.mark.parametrize(
    ("target", "demands", "decision"),
    [
        ({}, ("Authorization", basic("thetaray", INBOUND_PASSWORD)), "block"),
        ({"headers": {"apikey": "k"}}, ("apikey", "k"), "block"),
        ({"token_body": {"client_id": "t"}}, ("Authorization", "Bearer t"), "block"),
        ({"headers": {}}, ("apikey", "k"), None),
    ],
)
def test_an_alert_closes_only_if_its_callback_is_accepted(harness, sim, url, target, demands, decision):
    ask(harness, payment(creditor="Sanctioned Holdings")).run()
    [(request_id, alert)] = sim.screening.alerts.held.items()
    listener = Listener()
    listener.demands = demands
    with Sandbox(listener) as hub:
        token_url = hub.url("hub") + "/token" if "token_body" in target else None
        play(url, "targets", url=hub.url("hub"), token_url=token_url, **target)
        play(url, "screening/decide", request_id=request_id, decision="block")
    assert alert["decision"] == decision
