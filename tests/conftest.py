import os
import subprocess
import tomllib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    from tests.support.postgres import running_postgres

    with running_postgres(tmp_path_factory.mktemp("postgres")) as running:
        yield running


@pytest.fixture(scope="module")
def database_url(postgres):
    """A migrated database with no hub running on it."""
    from tests.support.inside import fresh_database

    with fresh_database(postgres) as url:
        yield url


@pytest.fixture
def stage(tmp_path, postgres):
    """A hub for one test. Starting one takes seconds, so prefer `shared_stage` where tests can share."""
    from tests.support.hubs import staged

    with staged(tmp_path, postgres) as fresh:
        yield fresh


@pytest.fixture(scope="module")
def shared_stage(tmp_path_factory, postgres):
    from tests.support.hubs import staged

    with staged(tmp_path_factory.mktemp("hub"), postgres) as fresh:
        yield fresh


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    """A folder with the code of the first release, from the project's history."""
    archive = subprocess.run(["git", "archive", "8170468"], cwd=Path(__file__).parents[1], capture_output=True)
    if archive.returncode:
        pytest.skip("this copy of the project has no history to take the first release from")
    folder = tmp_path_factory.mktemp("release")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    # Its own entry points, which a process that starts in that folder finds before those of today's adapters.
    points = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["entry-points"]["amlhub.adapters"]
    (installed := folder / "aml_hub-0.1.0.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: aml-hub\nVersion: 0.1.0\n")
    (installed / "entry_points.txt").write_text("\n".join(["[amlhub.adapters]", *map("=".join, points.items())]))
    return folder


@pytest.fixture(scope="session")
def require():
    """For software by others. A test skips without it, unless AMLHUB_TEST_REQUIRE_COUNTERPARTS is set."""

    def require(is_installed, what):
        if not is_installed:
            (pytest.fail if os.environ.get("AMLHUB_TEST_REQUIRE_COUNTERPARTS") else pytest.skip)(
                f"{what} is not installed"
            )

    return require
