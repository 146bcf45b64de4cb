"""Any event, posted to any address and signed as the Standard Webhooks specification says."""

from adapters.webhook.adapter import Webhook

__all__ = ["Webhook"]
