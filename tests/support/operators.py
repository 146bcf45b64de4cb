"""What an operator does around a hub."""

import json
import signal

from typer.testing import CliRunner

from hub.cli.main import app
from hub.config import load_config
from sandbox.driver import AMLHUB, eventually


def processes(hub):
    return hub.get("/v1/processes")["items"]


def wait_for_agreement(hub, digest, count=3):
    eventually(lambda: [each["configuration"] for each in processes(hub)] == [digest] * count, "all to agree")


def reload(hub):
    """Returns the digest of the file, once every process works under it."""
    hub.process.send_signal(signal.SIGHUP)
    wait_for_agreement(hub, digest := load_config(hub.config_path).digest)
    return digest


def command(hub, *words):
    """The JSON Lines that a command prints. It runs in this process, which saves seconds, and raises its error."""
    line = hub.command_line(*words)[len(AMLHUB) :]
    done = CliRunner().invoke(app, line, env=hub.environment, catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def audited(hub, action):
    return hub.sql("SELECT actor, target, details FROM audit WHERE action = %s ORDER BY seq", [action])


def refusal(reply):
    return reply.status_code, reply.json()["detail"]
