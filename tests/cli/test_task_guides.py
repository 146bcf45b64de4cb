"""The guides in docs/guides, typed into a shell as they are written. Only the two ports are changed.

A `sh` block must succeed, and print what the `text` block after it shows, or nothing if there is none.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

from sandbox.driver import free_port

GUIDES = Path(__file__).parents[2] / "docs" / "guides"
TERMINALS = [["first-connection", "go-live", "a-vendor-is-down", "answer-an-auditor"], ["add-a-bank"]]
"""The guides that a reader follows in one terminal, in their order."""

STEP = re.compile(r"```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
CHANGES_SOMETHING = re.compile(r"\b(amlhub|kill) | -[dX] |>>")
END_OF_STEP = "end of step"


class Terminal:
    def __init__(self, folder):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("AMLHUB_")}
        environment |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "no_proxy": "*"}
        self.ports = {"8000": str(free_port()), "9000": str(free_port())}
        self.shell = subprocess.Popen(
            ["bash", "-o", "pipefail"],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            start_new_session=True,
        )
        self.type("trap 'echo failed with status $?' ERR; trap wait EXIT\n")

    def type(self, commands):
        self.shell.stdin.write(f"{commands}echo {END_OF_STEP}\n")
        self.shell.stdin.flush()
        printed = ""
        while not printed.endswith(f"{END_OF_STEP}\n"):
            line = self.shell.stdout.readline()
            assert line, f"the shell ended during:\n{commands}\n{printed}"
            printed += line
        return printed.removesuffix(f"{END_OF_STEP}\n")

    def follow(self, guide):
        page = re.sub(r"\b[89]000\b", lambda port: self.ports[port[0]], (GUIDES / f"{guide}.md").read_text("utf-8"))
        steps = STEP.findall(page)
        assert page.count("```") == 2 * sum(bool(block) for step in steps for block in step), "a block is not run"
        for commands, shown in steps:
            give_up_at = time.monotonic() + (0 if CHANGES_SOMETHING.search(commands) else 40)
            while not is_as_shown(printed := self.type(commands), shown):
                assert time.monotonic() < give_up_at, f"{guide}:\n{commands}\nprinted:\n{printed}\nand not:\n{shown}"
                time.sleep(0.3)

    def close(self):
        """Ends the shell with what it started, also when a guide failed before it stopped the hub."""
        with suppress(ProcessLookupError):
            os.killpg(self.shell.pid, signal.SIGTERM)
        self.shell.wait()


def is_as_shown(printed, shown):
    """`…` stands for any text within a line. A line that ends with it stands for one or more such lines."""
    pattern = ""
    for line in shown.splitlines():
        pattern += f"(?:{'.+'.join(map(re.escape, line.split('…')))}\n){'+' if line.endswith('…') else ''}"
    return re.fullmatch(pattern, printed) is not None


@pytest.mark.skipif(not all(map(shutil.which, ["bash", "curl", "jq"])), reason="the guides need bash, curl and jq")
@pytest.mark.timeout(300)
def test_each_guide_prints_what_it_shows(tmp_path_factory):
    terminals = [Terminal(tmp_path_factory.mktemp("guide")) for _ in TERMINALS]
    with ThreadPoolExecutor() as readers:
        try:
            list(readers.map(lambda terminal, guides: list(map(terminal.follow, guides)), terminals, TERMINALS))
        finally:
            for terminal in terminals:
                terminal.close()


def test_no_guide_is_left_out():
    assert {page.stem for page in GUIDES.glob("*.md")} == {guide for guides in TERMINALS for guide in guides}


@pytest.mark.parametrize("page", sorted(GUIDES.glob("*.md")), ids=lambda page: page.stem)
def test_each_link_leads_to_a_page_and_its_heading(page):
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        headings = re.findall(r"^#+ (.*)", (GUIDES / path).read_text("utf-8"), re.MULTILINE)
        assert anchor in {"", *(re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings)}, path
