"""ISO 20022 payment messages and statements, in any version and any envelope."""

from adapters.iso20022.adapter import Iso20022

__all__ = ["Iso20022"]
