"""Seeded, generated requests to every route: no 500, and no reply that breaks the OpenAPI document."""

import subprocess
import sys

import pytest

from tests.support.hubs import BANK_A, route
from tests.support.scenes import alert, customer, opened_cases, payment_to

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


@pytest.mark.timeout(400)
def test_schemathesis_finds_nothing(stage):
    connections = {"monitoring": stage.connection("thetaray"), "cases": stage.connection("oracle_ihub")}
    policies = {"payments": {"institution": "bank-a", "ask": ["monitoring"]}}
    hub = stage.set_up(
        connections, [route("cases")], institutions={"bank-a": {**BANK_A, "supervises": True}}, policies=policies
    ).serve()
    customer(hub, "ada")
    hub.post("/v1/screenings/transactions", payment_to("ada", "tx-1", debtor={"name": "Sanctioned Example"}))
    hub.post("/v1/alerts", alert("a-1", actor="ada", transactions=["tx-1"]))
    opened_cases(hub, 2)

    # Revoking the key in use would leave the rest of the run nothing to test, so keys come last, under their own.
    runs = [
        ("admin", "--exclude-path-regex", "^/v1/(keys|supervision)"),
        ("supervisor", "--include-path-regex", "^/v1/supervision"),
        ("admin", "--include-path-regex", "^/v1/keys"),
    ]
    for role, *paths in runs:
        options = ["--checks", CHECKS, "--seed", "1", "--max-examples", "3", "--phases", "fuzzing", "--no-color"]
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{hub.url}/openapi.json", *options, *paths]
        command += ["--header", f"Authorization: Bearer {hub.key(role)}", "--generation-database", "none"]
        done = subprocess.run(command, cwd=hub.directory, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout[-8000:] + done.stderr[-2000:]
