import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@pytest.fixture(scope="module")
def browser(shared_stage):
    """Playwright holds the thread's event loop, so it starts after the simulators and ends with the module."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        give_up = pytest.fail if os.environ.get("AMLHUB_TEST_REQUIRE_BROWSER") else pytest.skip
        give_up("no chromium on PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=_QUIET)


@pytest.fixture
def complaints():
    """What the browser's console said, which includes every breach of the content security policy."""
    said = []
    yield said
    assert said == []


@pytest.fixture
def page(browser, hub, complaints):
    with browser.new_context(base_url=hub.url, viewport={"width": 1280, "height": 800}) as context:
        page = context.new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        yield page


@pytest.fixture(scope="session")
def node_modules(require):
    folder = Path(os.environ.get("AMLHUB_TEST_NODE_MODULES", "node_modules"))
    require(all((folder / name).is_dir() for name in ("axe-core", "oidc-provider")), "axe-core or oidc-provider")
    return folder
