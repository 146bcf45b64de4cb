"""Calls to Thredd, and the hub's memory of the payments that it was sent."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

from adapters.thredd.ids import leg_ids
from adapters.thredd.payments import Fields, kept
from adapters.thredd.settings import ThreddSettings
from hub.sdk import Context, Reply, Unavailable

REAL_TIME = "/v1/risk/payment-rt"
NON_REAL_TIME = "/v1/risk/payment-nrt"
LABELS = "/v1/risk/payment-transaction-return"


@dataclass(frozen=True)
class Api:
    settings: ThreddSettings
    context: Context

    async def request(
        self,
        method: str,
        url: str,
        *,
        json: object = None,
        params: Mapping[str, str | int] | None = None,
        accept: Container[int] = (),
    ) -> Reply:
        headers = {"X-Region": self.settings.region} if self.settings.region else None
        http, auth = self.context.http, self.settings.auth
        return await http.request(method, url, auth=auth, headers=headers, json=json, params=params, accept=accept)

    async def post_event(self, path: str, event: Fields) -> Reply:
        """Thredd's 502, unlike most, says that the event was not received."""
        reply = await self.request("POST", self.settings.url.at(path), json=event, accept=(502,))
        if reply.status == 502:
            raise Unavailable(str(reply.error()))
        return reply

    async def send(self, path: str, event: Fields) -> None:
        """Post an event whose reply says nothing."""
        await self.post_event(path, event)

    def note_sent(self, event: Fields) -> None:
        self.context.remember(f"sent:{event['transactionId']}", kept(event))

    async def sent_leg(self, leg_id: str) -> Fields | None:
        """The leg's original values and the last status that Thredd was told, or None if it was never sent."""
        sent: Fields | None = await self.context.recall(f"sent:{leg_id}")
        return sent

    async def sent_legs(self, payment_id: str) -> list[Fields]:
        found = [await self.sent_leg(leg_id) for leg_id in leg_ids(payment_id, self.settings.program_manager_code)]
        return [sent for sent in found if sent]
