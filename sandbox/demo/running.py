"""Setting the stage, and clearing it whatever happens."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from rich.console import Console

from sandbox.demo import cast, story
from sandbox.demo.scene import Scene, Untrue
from sandbox.demo.traffic import Traffic
from sandbox.driver import HubProcess
from sandbox.vendors import Vendors

_ROLES = {"bank-a": "admin", "bank-b": "admin", "central": "supervisor"}
_TICK_SECONDS = 2


def run_demo(*, stay_up: bool, port: int, parent: Path | None) -> None:
    """All its data goes in a temporary folder under `parent`. Raises `Untrue` if a claim of the story fails."""
    console = Console(markup=False, highlight=False, soft_wrap=True)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="amlhub-demo-", dir=parent)))
        vendors = stack.enter_context(Vendors())
        hub = HubProcess(folder, vendors.secrets(), port)
        hub.configure(cast.configuration(vendors, hub.url))
        console.print("Starting Postgres, Valkey, the API, a Celery worker, the scheduler and five simulated vendors.")
        try:
            stack.enter_context(hub)
        except RuntimeError as error:
            raise Untrue(str(error)) from None
        with ThreadPoolExecutor() as pool:
            keys = dict(zip(_ROLES, pool.map(hub.create_key, _ROLES, _ROLES.values()), strict=True))
        banks = {bank: stack.enter_context(hub.client(keys[bank])) for bank in cast.BICS}
        scene = Scene(hub, vendors, banks, console)
        story.tell(scene)
        console.print("\nThe demo passed: the simulators' own records agree with all of the above.", style="bold")
        if stay_up:
            _stay_up(scene, keys)


def _stay_up(scene: Scene, keys: dict[str, str]) -> None:
    traffic = Traffic(scene)
    traffic.warm_up()
    scene.chapter("The hub stays up, with simulated traffic, until you press Ctrl-C")
    scene.console.print(f"  The central bank's view:  {scene.hub.url}/#key={keys['central']}")
    scene.console.print(f"  Bank A's dashboard:       {scene.hub.url}/#key={keys['bank-a']}")
    while True:
        time.sleep(_TICK_SECONDS)
        traffic.tick()
