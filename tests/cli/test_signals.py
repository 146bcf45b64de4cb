import signal
import subprocess
import sys

WAITER = """
import os
from hub.runtime.signals import StopSignal
stop = StopSignal()
assert not stop.wait(0)
print(flush=True)
for _ in range(500):
    while not stop.wait(0.001):
        pass
os._exit(0)
"""


def test_signals_that_interrupt_each_other_hang_nothing():
    with subprocess.Popen([sys.executable, "-c", WAITER], stdout=subprocess.PIPE) as waiter:
        try:
            waiter.stdout.readline()
            while waiter.poll() is None:
                waiter.send_signal(signal.SIGINT)
                waiter.send_signal(signal.SIGTERM)
        finally:
            waiter.kill()

    assert waiter.returncode == 0
