"""Waiting to be told to stop."""

import signal
from queue import Empty, SimpleQueue


class StopSignal:
    """Takes over SIGTERM and SIGINT.

    A handler can interrupt anything in the main thread, also another handler, so it must take no lock.
    Setting a `threading.Event` does, and hangs when Ctrl-C and a supervisor's SIGTERM arrive together.
    """

    def __init__(self) -> None:
        self._received: SimpleQueue[int] = SimpleQueue()
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda number, frame: self._received.put(number))

    def wait(self, seconds: float) -> bool:
        """Returns whether a signal has come."""
        try:
            self._received.get(timeout=seconds)
        except Empty:
            return False
        return True
