"""Putting the API together."""

from functools import cache
from importlib.metadata import version

from fastapi import FastAPI

from hub.api.guards import Guards
from hub.api.openapi import build_document
from hub.api.problems import answer_with_problems
from hub.api.routes import (
    audit,
    calls,
    comparison,
    connections,
    deliveries,
    evidence,
    findings,
    health,
    imports,
    inbound,
    keys,
    legal_holds,
    me,
    monitoring,
    processes,
    quarantine,
    records,
    rerouting,
    screenings,
    supervision,
    verdicts,
)
from hub.api.turns import Turns
from hub.runtime.hub import Hub

# Routes are tried in this order, so those with a payment or a vendor waiting come first.
_RESOURCES = (
    screenings, inbound, records, verdicts, imports, deliveries, quarantine, findings, connections, calls,
    rerouting, monitoring, comparison, supervision, me, keys, audit, evidence, legal_holds, processes, health,
)  # fmt: skip


def create_app(hub: Hub) -> FastAPI:
    app = FastAPI(
        title="AML hub",
        version=version("aml-hub"),
        description="One canonical model between an institution's systems and its anti-money-laundering vendors.",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        telemetry={"tracing": False, "metrics": False, "logs": False},  # its spans would quote queries
    )
    app.state.hub, app.state.turns = hub, Turns()
    for resource in _RESOURCES:
        app.include_router(resource.router)
    app.add_middleware(Guards)
    answer_with_problems(app)
    app.openapi = cache(lambda: build_document(app))  # type: ignore[method-assign]
    return app
