"""Thredd Scam Transaction Monitoring: scores for payments, reviews from its portal, and labels back."""

from adapters.thredd.adapter import Thredd

__all__ = ["Thredd"]
