"""The OpenAPI document, with the bodies and errors that FastAPI cannot see."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic.json_schema import models_json_schema

from hub.api.events import EVENT_MODELS
from hub.api.exchange import BODY_MODELS
from hub.api.problems import MEDIA_TYPE, Problem

_REFERENCE = "#/components/schemas/{model}"


def build_document(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    models = sorted(BODY_MODELS | {Problem}, key=lambda model: model.__name__)
    _, bodies = models_json_schema([(model, "validation") for model in models], ref_template=_REFERENCE)
    schemas = document.setdefault("components", {}).setdefault("schemas", {})
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)
    schemas.update(bodies["$defs"])
    _add_events(document, schemas)
    error = {
        "description": "A problem",
        "content": {MEDIA_TYPE: {"schema": {"$ref": _REFERENCE.format(model="Problem")}}},
    }
    for path in document["paths"].values():
        for operation in path.values():
            operation["responses"].pop("422", None)
            operation["responses"].update({"4XX": error, "503": error})
    return document


def _add_events(document: dict[str, Any], schemas: dict[str, Any]) -> None:
    """Beside the feed's loose `FeedEvent`, so that a client still reads a type of event that it does not know."""
    wanted: Any = [(model, "serialization") for model in EVENT_MODELS.values()]
    references, found = models_json_schema(wanted, ref_template=_REFERENCE)
    schemas.update({name: schema for name, schema in found["$defs"].items() if name not in schemas})
    by_type = {name: references[model, "serialization"] for name, model in EVENT_MODELS.items()}
    mapping = {name: reference["$ref"] for name, reference in by_type.items()}
    schemas["Event"] = {"oneOf": [*by_type.values()], "discriminator": {"propertyName": "type", "mapping": mapping}}
    document["webhooks"] = {
        name: {
            "post": {
                "operationId": f"on_{name.replace('.', '_')}",
                "requestBody": {"required": True, "content": {"application/json": {"schema": reference}}},
                "responses": {"2XX": {"description": "The event is taken"}},
            }
        }
        for name, reference in by_type.items()
    }
