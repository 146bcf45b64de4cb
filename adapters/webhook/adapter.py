from base64 import b64decode
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property

import standardwebhooks
from pydantic import Field

from hub.domain import dump_json
from hub.sdk import Adapter, Auth, Capability, Context, Event, EventSink, Manifest, Operation, Secret, Settings, Url

# Safe to repeat because every attempt carries the same `webhook-id`, by which the receiver absorbs repeats.
SEND_EVENT = Operation("send_event", "Post one event", repeat_safe=True)


class WebhookSettings(Settings):
    url: Url
    secret: Secret = Field(description="The signing key, as `whsec_` and Base64. Other text is used as its bytes.")
    auth: Auth | None = None


class Webhook(Adapter[WebhookSettings]):
    manifest = Manifest("webhook", "Standard Webhooks", (SEND_EVENT,))
    settings_class = WebhookSettings

    def capabilities(self) -> Iterator[Capability]:
        yield EventSink("events", send=self._send, body_only=True)

    @cached_property
    def _signer(self) -> standardwebhooks.Webhook:
        secret = self.settings.secret.reveal()
        encoded = secret.removeprefix("whsec_").rstrip("=")
        try:  # the specification's libraries read Base64 with or without the prefix and the padding
            key = b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
        except ValueError:
            key = secret.encode()
        return standardwebhooks.Webhook(key)

    async def _send(self, event: Event, context: Context) -> None:
        body = dump_json({"type": event.type, "timestamp": event.occurred_at, "data": event.data})
        now = datetime.now(UTC)
        headers = {
            "content-type": "application/json",
            "webhook-id": event.id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": self._signer.sign(event.id, now, body.decode()),
        }
        await context.http.request("POST", self.settings.url, auth=self.settings.auth, headers=headers, content=body)
