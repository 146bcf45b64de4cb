"""Subscribing to reviews."""

from typing import Any

from pydantic import Field

from adapters.thredd.api import Api
from adapters.thredd.manifest import REGISTER_WEBHOOK
from adapters.thredd.wire import REVIEW_EVENT, CreatedWebhook
from hub.sdk import MissingField, Refused, Settings, Site

NOTIFICATIONS = "notifications"
WEBHOOKS = "/api/v1/Webhooks"

_REGISTERED = "webhook"
_MOST_HEADERS = 3


class RegisterParams(Settings):
    """The address and the secret come from the configuration, so that neither is recorded with the request."""

    product_id: int | None = Field(default=None, ge=0, description="Thredd's number for one product. None means all.")


async def register(params: RegisterParams, site: Site, api: Api) -> dict[str, Any]:
    settings = api.settings.webhook
    if site.hub_url is None:
        raise MissingField("the hub's public address", "Thredd must be told where to send notifications")
    if not settings.headers:
        raise MissingField("webhook.headers", "Thredd signs nothing, so a secret header is its only proof")
    if len(settings.headers) > _MOST_HEADERS:
        raise Refused(f"Thredd sends at most {_MOST_HEADERS} of webhook.headers")
    target = f"{site.hub_url.rstrip('/')}/v1/inbound/{site.connection}/{NOTIFICATIONS}"
    config = {"url": target, "customHeaders": {name: secret.reveal() for name, secret in settings.headers.items()}}
    fields = {
        "programManagerCode": api.settings.program_manager_code if settings.send_program_code else None,
        "productId": params.product_id,
        "events": [REVIEW_EVENT],
        "webhookStatus": "active",
        "config": config,
    }
    body = {name: value for name, value in fields.items() if value is not None}

    async def create() -> str | None:
        reply = await api.request("POST", (settings.api_url or api.settings.url).at(WEBHOOKS), json=body)
        return reply.parse(CreatedWebhook).id

    if webhook_id := await api.context.step(REGISTER_WEBHOOK, create):
        api.context.remember(f"{_REGISTERED}:{params.product_id}", webhook_id)
    return {"id": webhook_id, "url": target}


async def registered(api: Api) -> list[str]:
    """The latest for each product, and the one that data format 1 kept."""
    held = await api.context.recall_all(_REGISTERED)
    return list(dict.fromkeys(held[key] for key in held if key.partition(":")[0] == _REGISTERED))
