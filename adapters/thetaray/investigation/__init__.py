"""Monitoring alerts and the Investigation Center, where ThetaRay's own analysts work on them."""
