"""The operators' dashboard."""

from fastapi import FastAPI


def mount_dashboard(app: FastAPI) -> None:
    """Add the pages to the API's application."""
