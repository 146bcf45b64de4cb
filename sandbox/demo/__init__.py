"""The demo: a central bank, two banks, five simulated vendors, and one mule account."""

from sandbox.demo.running import run_demo
from sandbox.demo.scene import Untrue

__all__ = ["Untrue", "run_demo"]
