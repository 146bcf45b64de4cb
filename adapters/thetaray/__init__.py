"""ThetaRay's Financial Crime Compliance Suite. Each product is a sub-package, turned on by its table of settings."""

from adapters.thetaray.adapter import ThetaRay

__all__ = ["ThetaRay"]
