"""SWIFT MT103, MT202, MT202 COV, MT940 and MT942, single or in batches."""

from adapters.swift_mt.adapter import SwiftMt

__all__ = ["SwiftMt"]
