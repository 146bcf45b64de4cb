"""One hub for the tests of access: two banks with the same set-up, their supervisor, and an OIDC issuer."""

import pytest

from sandbox.server import Sandbox
from tests.access.issuer import AUDIENCE, ISSUER, IssuerSimulator
from tests.support.hubs import BANK_A, route, staged
from tests.support.inside import WITH_SUPERVISOR


@pytest.fixture(scope="session")
def issuer():
    simulator = IssuerSimulator()
    with Sandbox(simulator) as sandbox:
        simulator.settings = {"issuer": ISSUER, "audience": AUDIENCE, "jwks_url": f"{sandbox.url('issuer')}/jwks"}
        yield simulator


@pytest.fixture(scope="module")
def hub(tmp_path_factory, postgres, issuer):
    with staged(tmp_path_factory.mktemp("hub"), postgres) as stage:
        connections, routes, policies = {}, [], {}
        for bank in ("bank-a", "bank-b"):
            connections[f"{bank}-monitoring"] = stage.connection("thetaray", bank, poll_seconds=3600)
            connections[f"{bank}-archive"] = stage.connection("webhook", bank, bank)
            routes.append(route(f"{bank}-archive", institution=bank))
            policies[f"{bank}-payments"] = {"institution": bank, "ask": f"{bank}-monitoring.screening"}
        institutions = {**WITH_SUPERVISOR, "slow": {**BANK_A, "rate_limit": 0.01}}
        tables = {"institutions": institutions, "policies": policies, "hub": {"oidc": issuer.settings}}
        yield stage.set_up(connections, routes, **tables).serve()
