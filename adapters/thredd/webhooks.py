"""Subscribing to reviews, and catching up on those whose push was missed."""

from hashlib import blake2b
from typing import Any

from pydantic import Field

from adapters.thredd.api import Api
from adapters.thredd.manifest import REGISTER_WEBHOOK
from adapters.thredd.wire import REVIEW_EVENT, CreatedWebhook, NotificationPage
from hub.domain import dump_json
from hub.sdk import MissingField, Settings, Site

NOTIFICATIONS = "notifications"
PAGE_SIZE = 100

_WEBHOOKS = "/api/v1/Webhooks"
_REGISTERED = "webhook"
_SEEN = "notifications-seen"


class RegisterParams(Settings):
    """The address and the secret come from the configuration, so that neither is recorded with the request."""

    product_id: int = Field(ge=0, description="Thredd's number for the product.")


async def register(params: RegisterParams, site: Site, api: Api) -> dict[str, Any]:
    settings = api.settings.webhook
    if site.hub_url is None:
        raise MissingField("the hub's public address", "Thredd must be told where to send notifications")
    if not settings.headers:
        raise MissingField("webhook.headers", "Thredd signs nothing, so a secret header is its only proof")
    target = f"{site.hub_url.rstrip('/')}/v1/inbound/{site.connection}/{NOTIFICATIONS}"
    config = {"url": target, "customHeaders": {name: secret.reveal() for name, secret in settings.headers.items()}}
    body = {"productId": params.product_id, "events": [REVIEW_EVENT], "webhookStatus": "active", "config": config}

    async def create() -> str | None:
        reply = await api.request("POST", (settings.api_url or api.settings.url).at(_WEBHOOKS), json=body)
        return reply.parse(CreatedWebhook).id

    if webhook_id := await api.context.step(REGISTER_WEBHOOK, create):
        api.context.remember(_REGISTERED, webhook_id)
    return {"id": webhook_id, "url": target}


async def catch_up(api: Api) -> None:
    """Reads the whole list, whose order and retention are unknown, and submits what the last poll did not show."""
    context, settings = api.context, api.settings.webhook
    webhook_id = settings.id or await context.recall(_REGISTERED)
    if webhook_id is None:
        return
    path = f"{_WEBHOOKS}/{{id}}/events/{REVIEW_EVENT}/notifications"
    url = (settings.api_url or api.settings.url).at(path, id=webhook_id)
    seen = set(await context.recall(_SEEN) or ())
    listed: set[str] = set()
    position = settings.first_position
    while True:
        reply = await api.request("GET", url, params={"from": position, "count": PAGE_SIZE})
        content = reply.parse(NotificationPage).content
        page = {blake2b(dump_json(each), digest_size=12).hexdigest(): each for each in content}
        if page.keys() <= listed:  # empty, or a repeat; a short page may only mean that Thredd's limit is lower
            break
        if fresh := [each for digest, each in page.items() if digest not in seen]:
            context.submit(NOTIFICATIONS, fresh)
            await context.commit()
        listed.update(page)
        position += len(content)
    if listed != seen:
        context.remember(_SEEN, sorted(listed))
