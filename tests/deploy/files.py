"""The deployment's files, parsed."""

import json
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
MANIFESTS = [
    each for path in sorted(ROOT.glob("deploy/kubernetes/*.yaml")) for each in yaml.safe_load_all(path.read_text())
]
PODS = {
    each["metadata"]["name"].removeprefix("amlhub-"): each["spec"]["template"]
    for each in MANIFESTS
    if "template" in each["spec"]
}
PARTS = ("migrate", "api", "worker", "scheduler")


def container(part):
    [only] = PODS[part]["spec"]["containers"]
    return only


def instruction(name):
    """The last of its kind in the Dockerfile, which is the one that holds."""
    lines = (ROOT / "deploy/Dockerfile").read_text().splitlines()
    value = [line.removeprefix(f"{name} ") for line in lines if line.startswith(f"{name} ")][-1]
    return json.loads(value) if value.startswith("[") else value
