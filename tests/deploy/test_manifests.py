"""The Compose file and the Kubernetes manifests fit their schemas, each other and the image."""

import tomllib

import jsonschema
import kubernetes_validate
import pytest
from check_jsonschema.builtin_schemas import get_builtin_schema

from hub.config.connections import Common
from tests.deploy.files import COMPOSE, MANIFESTS, PARTS, PODS, ROOT, container, instruction

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_the_compose_file_fits_its_schema():
    schema = get_builtin_schema("vendor.compose-spec")
    jsonschema.validate(COMPOSE, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"services": {"api": {"comand": ["api"]}}}, schema)


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda each: f"{each['kind']}-{each['metadata']['name']}")
def test_a_manifest_fits_its_schema(manifest):
    kubernetes_validate.validate(manifest, "1.34", strict=True)
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate({**manifest, "spec": {**manifest["spec"], "replica": 1}}, "1.34", strict=True)


@pytest.mark.parametrize("part", PARTS)
def test_both_run_the_same_command_of_this_version(part):
    service = COMPOSE["services"][part]
    assert service["command"] == container(part)["args"]
    assert service["image"] == container(part)["image"] == f"aml-hub:{PROJECT['project']['version']}"


@pytest.mark.parametrize("part", PARTS)
def test_no_part_has_privileges(part):
    pod, own, service = (
        PODS[part]["spec"]["securityContext"],
        container(part)["securityContext"],
        COMPOSE["services"][part],
    )
    assert pod["runAsNonRoot"] and instruction("USER") == f"{pod['runAsUser']}:{pod['runAsGroup']}" != "0:0"
    assert own["readOnlyRootFilesystem"] and service["read_only"] and not own["allowPrivilegeEscalation"]
    assert own["capabilities"]["drop"] == service["cap_drop"] == ["ALL"]


@pytest.mark.parametrize("part", ["api", "worker"])
def test_the_grace_period_outlasts_a_call(part):
    seconds = PODS[part]["spec"]["terminationGracePeriodSeconds"]
    assert seconds > 2 * Common.model_fields["timeout_seconds"].default
    assert COMPOSE["services"][part]["stop_grace_period"] == f"{seconds}s"


def test_each_selector_finds_one_part():
    for manifest in (each for each in MANIFESTS if "selector" in each["spec"]):
        wanted = manifest["spec"]["selector"].get("matchLabels", manifest["spec"]["selector"])
        assert sum(wanted.items() <= pod["metadata"]["labels"].items() for pod in PODS.values()) == 1


def test_no_secret_has_a_default():
    for service in COMPOSE["services"].values():
        for name, value in service.get("environment", {}).items():
            if "PASSWORD" in name or "KEY" in name or "REDIS" in name:
                assert ":?" in value, name


def test_the_build_sees_what_the_wheel_needs_and_no_more():
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    packages = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert "*" in lines
    assert {line[1:] for line in lines if line.startswith("!")} == {
        *packages,
        PROJECT["project"]["readme"],
        "pyproject.toml",
        "constraints.txt",
    }
