"""The guide to connecting a system, followed step by step."""

import json
import os
import re
import subprocess
import tomllib
from pathlib import Path

from adapters.rest.settings import RestSettings
from sandbox.driver import AMLHUB

DOCS = Path(__file__).parents[2] / "docs"


def test_each_step_works_as_it_is_written(tmp_path):
    def run(*words):
        secrets = {"WATCH_IN": "a", "DESK_TOKEN": "b"} if words == ("check",) else {}
        done = subprocess.run([*AMLHUB, *words], cwd=tmp_path, env=os.environ | secrets, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run("init")
    samples, printed = iter(["hits.json", "reply.json"]), []
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", (DOCS / "connecting-a-system.md").read_text(), re.DOTALL):
        if kind == "sh":
            line, _, target = text.partition(">")
            (tmp_path / (target.strip() or "out")).write_text(output := run(*line.split()[1:]))
            printed += map(json.loads, output.splitlines())
        else:
            with (tmp_path / ("hub.toml" if kind == "toml" else next(samples))).open("a") as file:
                file.write(text)
    assert {"type": "result", "value": "12"} in printed
    assert "https://tickets.example/tickets/12/comments" in [each.get("url") for each in printed]
    assert printed[-1]["body"] == {"is": "suspicious", "ref": "4711"}
    assert "is valid" in run("check")


def test_the_references_examples_are_valid():
    cases = {"open": {"id": "reply.id"}, "status": {"outcomes": {"done": "suspicious"}}}
    for text in re.findall(r"```toml\n(.*?)```", (DOCS / "adapters" / "rest.md").read_text(), re.DOTALL):
        [tables] = tomllib.loads(text)["connections"].values()
        assert RestSettings.model_validate({"url": "https://system.example", "cases": cases, **tables})
