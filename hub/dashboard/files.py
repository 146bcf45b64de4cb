"""The dashboard's own files. They hold no data, so they need no login."""

from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from hub.dashboard.headers import FOR_FILES

STATIC = Path(__file__).parent / "static"

_PAGES = (
    *("search", "alerts", "cases", "actors", "held", "deliveries", "quarantine", "findings", "imports"),
    *("comparison", "supervision", "keys", "audit"),
)
_DETAILS = (
    *("alerts", "cases", "actors", "accounts", "transactions", "screenings", "deliveries", "messages"),
    *("connections", "imports"),
)
PATHS = (
    *("/", "/docs", "/cases/{id}/evidence", "/actors/{id}/evidence"),
    *(f"/{name}" for name in _PAGES),
    *(f"/{name}/{{id}}" for name in _DETAILS),
)
"""Each has a page in `static/js/routes.js`. Any other path stays the API's 404."""


class Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(FOR_FILES)
        return response


async def _shell() -> Response:
    return FileResponse(STATIC / "index.html", headers=FOR_FILES)


router = APIRouter(include_in_schema=False)
for _path in PATHS:
    router.add_api_route(_path, _shell, methods=["GET", "HEAD"])
