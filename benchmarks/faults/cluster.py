"""The real processes: Postgres, Valkey, two APIs, two workers and the scheduler. Only these are ever signalled."""

import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial

import psutil
from redis import Redis

from benchmarks.common import BenchmarkHub
from benchmarks.faults.plan import APIS, WORKERS
from sandbox.driver import free_port


class Server:
    """An embedded server that can be crashed and started again."""

    def __init__(self, running: Callable[[], AbstractContextManager[None]], pid: Callable[[], int]) -> None:
        self._running, self._pid, self._stack = running, pid, ExitStack()
        self._starter = ThreadPoolExecutor(1)  # a server ends with the thread that started it

    def start(self) -> None:
        self._starter.submit(self._stack.enter_context, self._running()).result()

    def crash(self) -> None:
        """All its processes at once, as when the machine's memory runs out."""
        parent = psutil.Process(self._pid())
        parent.suspend()  # so that it makes no child that would be missed
        for process in (*parent.children(), parent):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._stack.close()

    def close(self) -> None:
        self._stack.close()
        self._starter.shutdown()


class Cluster:
    def __init__(self, hub: BenchmarkHub) -> None:
        self.hub, embedded = hub, hub.embedded
        ports = {name: str(free_port()) for name in APIS}
        self.urls = [f"http://127.0.0.1:{port}" for port in ports.values()]
        self._commands = {
            **{name: ["api", "--port", port] for name, port in ports.items()},
            **{name: ["worker"] for name in WORKERS},
            "scheduler": ["scheduler"],
        }
        self._parts: dict[str, subprocess.Popen[bytes]] = {}
        self._held: set[str] = set()
        self._changing = threading.Lock()
        postgres_pid, valkey_pid = embedded.directory / "postgres/postmaster.pid", embedded.sockets / "valkey.pid"
        self.postgres = Server(
            partial(embedded.postgres, or_join=False), lambda: int(postgres_pid.read_text().split()[0])
        )
        self.redis = Server(embedded.valkey, lambda: int(valkey_pid.read_text()))

    @contextmanager
    def running(self) -> Iterator[str]:
        """Yields an administrator's key."""
        with ExitStack() as stack:
            for server in (self.postgres, self.redis):
                stack.callback(server.close)
                server.start()
            key = self.hub.admin_key()
            stack.callback(self._end_parts)
            self.revive()
            for name, url in zip(APIS, self.urls, strict=True):
                self.hub.wait_until_ready(self._parts[name], url)
            yield key

    def revive(self) -> None:
        """What an orchestrator does: start any part that is not running, unless a fault is holding it down."""
        with self._changing:
            for name, words in self._commands.items():
                if name not in self._held and (name not in self._parts or self._parts[name].poll() is not None):
                    self._parts[name] = self.hub.spawn(*words)

    def kill(self, name: str, seconds: float) -> None:
        with self._holding(name) as process:
            process.kill()
            process.wait()
            time.sleep(seconds)

    def freeze(self, name: str, seconds: float) -> None:
        with self._holding(name) as process:
            process.send_signal(signal.SIGSTOP)
            time.sleep(seconds)
            process.send_signal(signal.SIGCONT)

    def empty_redis(self) -> None:
        with Redis(unix_socket_path=str(self.hub.embedded.sockets / "valkey.sock")) as client:
            client.flushall()

    @contextmanager
    def _holding(self, name: str) -> Iterator[subprocess.Popen[bytes]]:
        with self._changing:
            self._held.add(name)
        yield self._parts[name]
        self._held.remove(name)
        self.revive()

    def _end_parts(self) -> None:
        for process in self._parts.values():
            process.kill()
            process.wait()
