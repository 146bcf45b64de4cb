"""Runs several parts as child processes, restarts one that dies, and ends them all together."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Mapping
from multiprocessing.process import BaseProcess

import structlog

from hub.cli.embedded.launch import end_with_parent
from hub.runtime.signals import StopSignal
from hub.telemetry.traces import flush_traces

log = structlog.get_logger()


def supervise(parts: Mapping[str, Callable[[], None]], has_reloaded: Callable[[], bool]) -> None:
    """Until SIGTERM or SIGINT. The caller must have no threads or open connections, since the children are forks.

    Each time that `has_reloaded` says so, the children are told to reload too.
    """
    stopping = StopSignal()
    children = {name: _fork(name, run) for name, run in parts.items()}
    try:
        while not stopping.wait(0.5):
            if has_reloaded():
                for child in children.values():
                    if child.pid and child.is_alive():
                        os.kill(child.pid, signal.SIGHUP)
            for name, child in children.items():
                if not child.is_alive():
                    log.warning("part_restarted", part=name, exit_code=child.exitcode)
                    children[name] = _fork(name, parts[name])
    finally:
        for child in children.values():
            child.terminate()
        for child in children.values():
            child.join()


def _fork(name: str, run: Callable[[], None]) -> BaseProcess:
    parent = os.getpid()

    def child() -> None:
        end_with_parent(parent, signal.SIGKILL)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: sys.exit(0))
        try:
            run()
        except Exception:
            log.exception("part_failed", part=name)
            sys.exit(1)
        finally:
            flush_traces()

    process = multiprocessing.get_context("fork").Process(target=child, name=name)
    process.start()
    return process
