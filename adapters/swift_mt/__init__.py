"""SWIFT MT103, MT202 and MT202 COV, single or in batches."""

from adapters.swift_mt.adapter import SwiftMt

__all__ = ["SwiftMt"]
