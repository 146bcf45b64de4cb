"""Lucinity: a case manager that also monitors and screens the records that it is fed."""

from adapters.lucinity.adapter import Lucinity

__all__ = ["Lucinity"]
