"""Routed events, folded into a digest and sent over SMTP."""

from adapters.email.adapter import Email

__all__ = ["Email"]
