"""Putting the API together."""

from functools import cache
from importlib import import_module
from importlib.metadata import version
from pkgutil import iter_modules

from fastapi import FastAPI

from hub.api import routes
from hub.api.guards import Guards
from hub.api.openapi import build_document
from hub.api.problems import answer_with_problems
from hub.runtime.hub import Hub

ROUTERS = [import_module(f"{routes.__name__}.{found.name}").router for found in iter_modules(routes.__path__)]


def create_app(hub: Hub) -> FastAPI:
    app = FastAPI(
        title="AML hub",
        version=version("aml-hub"),
        description="One canonical model between an institution's systems and its anti-money-laundering vendors.",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.hub = hub
    for router in ROUTERS:
        app.include_router(router)
    app.add_middleware(Guards)
    answer_with_problems(app)
    app.openapi = cache(lambda: build_document(app))  # type: ignore[method-assign]
    return app
