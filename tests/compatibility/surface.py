"""The names that outside programs rely on, each with its members. Run it to print them as `released.txt` has them."""

import inspect
import typing
from importlib.metadata import entry_points
from pathlib import Path

import tomli_w
import typer
from pydantic import BaseModel

import hub.domain
import hub.sdk
import hub.sdk.testing
from hub.api.app import create_app
from hub.cli.main import app
from hub.config import parse_config
from hub.config.connections import Common
from hub.config.loading import File
from hub.config.routes import EVENT_TYPES
from hub.runtime.hub import Hub
from tests.support.hubs import BANK_A


def members(value):
    if typing.get_origin(value) is typing.Literal:
        return typing.get_args(value)
    if inspect.isfunction(value):
        return inspect.signature(value).parameters
    if not inspect.isclass(value):
        return ()
    ours = [kind for kind in value.__mro__ if kind.__module__.startswith("hub.")]
    names = {name for kind in ours for name in (*vars(kind), *inspect.get_annotations(kind))}
    return [name for name in names if not name.startswith(("_", "model_"))]


def exports():
    for module in (hub.domain, hub.sdk, hub.sdk.testing):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", members(getattr(module, name))


def routes_and_bodies():
    config = parse_config(tomli_w.dumps({"institutions": {"bank-a": BANK_A}}), Path())
    document = create_app(Hub(config, None, None)).openapi()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            query = [each["name"] for each in operation.get("parameters", ()) if each["in"] != "path"]
            yield f"{method.upper()} {path}", query
    for name, schema in document["components"]["schemas"].items():
        yield f"body {name}", schema.get("properties", ())
    yield "event types", EVENT_TYPES


def commands(command=None, name="amlhub"):
    command = command or typer.main.get_command(app)
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")
    yield name, [flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-"]


def keys(annotation, prefix=""):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield prefix + (field.alias or name)
            yield from keys(field.annotation, f"{prefix}{field.alias or name}.")
    for inner in typing.get_args(annotation):
        yield from keys(inner, prefix)


def configuration():
    yield "hub.toml", keys(File)
    yield "connection", keys(Common)
    for entry in entry_points(group="amlhub.adapters"):
        if entry.dist.name == "aml-hub":
            adapter = entry.load()
            yield f"adapter {entry.name}", keys(getattr(adapter, "settings_class", None))
            yield f"operations of {entry.name}", [operation.name for operation in adapter.manifest.operations]


def surface():
    parts = (exports(), routes_and_bodies(), commands(), configuration())
    return {name: set(inside) for part in parts for name, inside in part}


if __name__ == "__main__":
    for name, inside in sorted(surface().items()):
        print(f"{name}:", *sorted(inside))  # noqa: T201
