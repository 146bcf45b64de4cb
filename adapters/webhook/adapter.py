from base64 import b64decode
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property

import standardwebhooks

from adapters.webhook.settings import WebhookSettings
from hub.domain import dump_json
from hub.sdk import Adapter, Capability, Context, Event, EventSink, Manifest, Operation, Secret

# Safe to repeat because every attempt carries the same `webhook-id`, by which the receiver absorbs repeats.
SEND_EVENT = Operation("send_event", "Post one event", repeat_safe=True)


class Webhook(Adapter[WebhookSettings]):
    manifest = Manifest("webhook", "Standard Webhooks", (SEND_EVENT,))
    settings_class = WebhookSettings

    def capabilities(self) -> Iterator[Capability]:
        yield EventSink("events", send=self._send, body_only=True, rebuild=self._request)

    @cached_property
    def _signers(self) -> list[standardwebhooks.Webhook]:
        return [_signer(each) for each in (self.settings.secret, self.settings.previous_secret) if each]

    def _request(self, event: Event) -> tuple[str, bytes]:
        return self.settings.url, dump_json({"type": event.type, "timestamp": event.occurred_at, "data": event.data})

    async def _send(self, event: Event, context: Context) -> None:
        url, body = self._request(event)
        now, until = datetime.now(UTC), self.settings.previous_secret_until
        signers = self._signers[:1] if until and until <= now else self._signers
        headers = {
            **{name: it if isinstance(it, str) else it.reveal() for name, it in self.settings.headers.items()},
            "content-type": "application/json",
            "webhook-id": event.id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(each.sign(event.id, now, body.decode()) for each in signers),
        }
        await context.http.request("POST", url, auth=self.settings.auth, headers=headers, content=body)


def _signer(secret: Secret) -> standardwebhooks.Webhook:
    encoded = secret.reveal().removeprefix("whsec_").rstrip("=")
    try:  # the specification's libraries read Base64 with or without the prefix and the padding
        key = b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        key = secret.reveal().encode()
    return standardwebhooks.Webhook(key)
