"""The operators' dashboard: static files that call `/v1`, and a login that stands in for the key."""

from fastapi import FastAPI

from hub.dashboard import files, login, sign_on
from hub.dashboard.bridge import Bridge


def mount_dashboard(app: FastAPI) -> None:
    app.include_router(login.router)
    app.include_router(sign_on.router)
    app.include_router(files.router)
    app.mount("/static", files.Files(directory=files.STATIC))
    app.add_middleware(Bridge, hub=app.state.hub)
