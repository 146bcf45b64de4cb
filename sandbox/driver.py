"""Driving a hub from outside, as its users do: through its command line and over HTTP."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
import tomli_w

T = TypeVar("T")

AMLHUB = (sys.executable, "-m", "hub.cli")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def eventually(check: Callable[[], T | None], what: str = "a condition", seconds: float = 60) -> T:
    """Wait until `check` returns something true, and return that."""
    give_up_at, pause = time.monotonic() + seconds, 0.02
    while not (result := check()):
        if time.monotonic() > give_up_at:
            raise TimeoutError(f"waited {seconds:g} seconds for {what}")
        time.sleep(pause := min(pause * 1.5, 0.25))
    return result


class HubProcess:
    """`amlhub serve` with its configuration, data and log in one folder."""

    def __init__(self, directory: Path, environment: Mapping[str, str], port: int = 0) -> None:
        self.directory, self.port = directory, port or free_port()
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("AMLHUB_")}
        self.environment = {**inherited, **environment}
        self.url = f"http://127.0.0.1:{self.port}"
        self.config_path, self.log_path = directory / "hub.toml", directory / "hub.log"
        self.process: subprocess.Popen[bytes] | None = None
        self.code: Path | None = None
        """A folder with another version of the hub, to run in place of the installed one."""

    def configure(self, config: Mapping[str, Any] | str) -> None:
        self.config_path.write_text(config if isinstance(config, str) else tomli_w.dumps(config), "utf-8")

    def command_line(self, *words: str) -> list[str]:
        return [*AMLHUB, *words, "--config", str(self.config_path), "--data-dir", str(self.directory / "data")]

    def run(self, *words: str) -> subprocess.CompletedProcess[str]:
        """One command, to its end."""
        return subprocess.run(
            self.command_line(*words),
            env=self._environment(),
            cwd=self.code,
            capture_output=True,
            text=True,
            check=False,
        )

    def spawn(self, *words: str) -> subprocess.Popen[bytes]:
        """A command that stays up, writing to the log. The caller ends it."""
        with self.log_path.open("ab") as log:
            line = self.command_line(*words)
            return subprocess.Popen(
                line, env=self._environment(), cwd=self.code, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def _environment(self) -> dict[str, str]:
        return {**self.environment, "PYTHONPATH": str(self.code)} if self.code else self.environment

    def start(self) -> None:
        self.process = self.spawn("serve", "--port", str(self.port))
        self.wait_until_ready(self.process, self.url)

    def wait_until_ready(self, process: subprocess.Popen[bytes], url: str) -> None:
        def is_ready() -> bool:
            if process.poll() is not None:
                raise RuntimeError(f"the hub did not start:\n{self.log_path.read_text()[-3000:]}")
            try:
                return client.get(f"{url}/readyz").is_success
            except httpx.TransportError:
                return False

        with plain_client() as client:
            eventually(is_ready, "the hub to start", 120)

    def stop(self) -> None:
        if self.process:
            self.process.terminate()
            self.process.wait()

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def create_key(self, institution: str, role: str) -> str:
        made = self.run("keys", "create", "--institution", institution, "--role", role)
        made.check_returncode()
        return made.stdout.strip()

    def client(self, key: str) -> httpx.Client:
        return plain_client(self.url, {"Authorization": f"Bearer {key}"})


def plain_client(base_url: str = "", headers: Mapping[str, str] | None = None) -> httpx.Client:
    """For plain HTTP on loopback: no proxy from the environment, and no certificates to load."""
    return httpx.Client(base_url=base_url, headers=headers, timeout=60, trust_env=False, verify=False)
