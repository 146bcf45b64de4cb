"""OpenSanctions' matching API, self-hosted or hosted."""

from adapters.yente.adapter import Yente

__all__ = ["Yente"]
