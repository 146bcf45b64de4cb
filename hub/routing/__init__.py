"""From events to deliveries."""

from hub.routing.transaction import transact

__all__ = ["transact"]
