"""Mastercard Trace: alerts on money mules, found by following stolen funds from bank to bank."""

from adapters.mastercard_trace.adapter import MastercardTrace

__all__ = ["MastercardTrace"]
