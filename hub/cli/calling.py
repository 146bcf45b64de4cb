"""A vendor operation's parameters from the command line, and its result on the way back."""

import asyncio
import os
from base64 import b64encode
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import typer

from hub.access.roles import Principal
from hub.cli.acting import show
from hub.cli.options import CommandError
from hub.domain import dump_json, parse_json
from hub.operations.repair.calling import wait_for
from hub.runtime.hub import Hub
from hub.sdk import Download

_STILL_RUNNING = 3


def read_params(params: str, files: Iterable[str], limit: int) -> dict[str, Any]:
    """A file travels as Base64, as it does through the API."""
    try:
        found = parse_json(_read(params[1:], limit) if params.startswith("@") else params)
    except ValueError as error:
        raise CommandError(f"--params: {error}") from None
    if not isinstance(found, dict):
        raise CommandError("--params: must be a JSON object")
    for name, _, path in (each.partition("=") for each in files):
        if not (name and path):
            raise CommandError("--file: write it as PARAM=PATH")
        found[name] = b64encode(_read(path, limit)).decode()
    return found


def _read(path: str, limit: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}") from None
    if len(content) > limit:
        raise CommandError(f"{path}: larger than hub.max_body_bytes, which is {limit}")
    return content


def show_result(hub: Hub, caller: Principal, delivery_id: str, seconds: float, output: Path | None) -> None:
    call = asyncio.run(wait_for(hub, caller, delivery_id, seconds))
    later = f"amlhub deliveries result {delivery_id}"
    if call.failure:
        raise CommandError("".join(mark if mark.isprintable() else " " for mark in call.failure))
    if call.is_running:
        typer.echo(f"It is still waiting or running. Ask again with: {later}", err=True)
        raise typer.Exit(_STILL_RUNNING)
    if output:
        try:
            _write_privately(
                output, call.result.content if isinstance(call.result, Download) else dump_json(call.result)
            )
        except OSError as error:
            raise CommandError(f"{output}: {error.strerror}; the result is kept: {later}") from None
    elif isinstance(call.result, Download):
        raise CommandError(f"the result is a file; save it with: {later} --output PATH")
    else:
        show(call.result)


def _write_privately(path: Path, content: bytes) -> None:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
        file.write(content)
