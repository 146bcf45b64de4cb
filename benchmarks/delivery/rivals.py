"""Starting what the hub is compared with."""

import json
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import psycopg

from benchmarks.common import BenchmarkHub, background
from benchmarks.delivery import plain
from benchmarks.delivery.rig import Entrance
from sandbox.driver import free_port


@contextmanager
def plain_baseline(hub: BenchmarkHub, receiver: str, way: ModuleType = plain) -> Iterator[Entrance]:
    """On the hub's own Postgres and Valkey, with four worker processes."""
    with psycopg.connect(hub.embedded.database_url) as db:
        db.execute(way.TABLE)
    port, module = free_port(), way.__name__
    environment = {
        "PLAIN_DATABASE_URL": hub.embedded.database_url,
        "PLAIN_REDIS_URL": hub.embedded.redis_url,
        "PLAIN_RECEIVER": receiver,
    }
    worker = [
        "celery",
        "-A",
        f"{module}.celery",
        "worker",
        "--concurrency",
        "4",
        "--without-gossip",
        "--without-mingle",
    ]
    api = ["uvicorn", f"{module}:app", "--port", str(port), "--no-access-log"]
    with (
        background([sys.executable, "-m", *worker], environment),
        background([sys.executable, "-m", *api], environment, port),
    ):
        yield Entrance(f"http://127.0.0.1:{port}/alerts")


@contextmanager
def node_red(folder: Path, receiver: str) -> Iterator[Entrance | None]:
    """Receive, answer, split, filter and forward, in memory. None if `node-red` is not on the PATH."""
    program, port = shutil.which("node-red"), free_port()
    if program is None:
        yield None
        return
    rule = {"t": "gte", "v": "0.7", "vt": "num"}
    nodes = [
        {"id": "in", "type": "http in", "url": "/alerts", "method": "post", "wires": [["ack", "split"]]},
        {"id": "ack", "type": "http response", "statusCode": "204"},
        {"id": "split", "type": "split", "arraySplt": 1, "arraySpltType": "len", "wires": [["filter"]]},
        {"id": "filter", "type": "switch", "property": "payload.score", "rules": [rule], "wires": [["out"]]},
        {"id": "out", "type": "http request", "method": "POST", "url": receiver, "persist": True, "wires": [[]]},
    ]
    folder.mkdir()
    (folder / "flows.json").write_text(
        json.dumps([{"id": "tab", "type": "tab"}, *({**node, "z": "tab", "x": 0, "y": 0} for node in nodes)])
    )
    settings = {"uiHost": "127.0.0.1", "uiPort": port, "httpAdminRoot": False, "telemetry": {"enabled": False}}
    (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)}")
    with background(
        [program, "--userDir", str(folder), "--settings", str(folder / "settings.js"), "flows.json"], {}, port
    ):
        yield Entrance(f"http://127.0.0.1:{port}/alerts")
