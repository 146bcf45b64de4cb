"""Software by others. A test skips where that is not installed, unless AMLHUB_TEST_REQUIRE_COUNTERPARTS is set."""

import os

import pytest


@pytest.fixture(scope="session")
def require():
    def require(is_installed, what):
        if not is_installed:
            (pytest.fail if os.environ.get("AMLHUB_TEST_REQUIRE_COUNTERPARTS") else pytest.skip)(
                f"{what} is not installed"
            )

    return require
