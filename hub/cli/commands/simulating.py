"""The demo, and the vendor simulators on their own."""

import signal
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from hub.cli.options import CommandError

app = typer.Typer()


def _end_on_signals() -> None:
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)


@app.command()
def demo(
    once: Annotated[bool, typer.Option("--once", help="Check the result and exit, even on a terminal.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The hub's port. By default, any free one.")] = 0,
    data_dir: Annotated[Path | None, typer.Option(help="Where to make the demo's temporary folder.")] = None,
) -> None:
    """Run the whole story against simulated vendors. On a terminal it then stays up, with a dashboard."""
    from sandbox.demo import Untrue, run_demo

    _end_on_signals()
    if data_dir:
        data_dir.mkdir(parents=True, exist_ok=True)
    stay_up = sys.stdout.isatty() and not once
    try:
        run_demo(stay_up=stay_up, port=port, parent=data_dir)
    except Untrue as error:
        raise CommandError(f"the demo failed: {error}") from None
    except KeyboardInterrupt:
        raise typer.Exit(0 if stay_up else 130) from None


@app.command()
def sandbox(
    port: Annotated[int, typer.Option(min=0, max=65535)] = 9000,
    site: Annotated[Path, typer.Option(help="A folder for a matching hub.toml and its secrets.")] = Path("rehearsal"),
    hub_url: Annotated[str, typer.Option(help="Where the simulators push to.")] = "http://127.0.0.1:8000",
    banks: Annotated[int, typer.Option(min=0, max=89, help="Write a central bank's, with so many banks.")] = 0,
) -> None:
    """Run the vendor simulators alone, to rehearse a configuration."""
    from sandbox.rehearsal import point_at, write_site
    from sandbox.vendors import Vendors

    _end_on_signals()
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        try:
            vendors = stack.enter_context(Vendors(port))
            config = write_site(vendors, site, hub_url, banks)
        except OSError as error:
            raise CommandError(str(error)) from None
        point_at(vendors, hub_url, banks)
        for adapter, simulator in vendors.simulators.items():
            typer.echo(f"{adapter:<17} {vendors.url(simulator.name)}")
        typer.echo(f"\nEach shows its record at /_sim/state. Start a hub against them: amlhub serve --config {config}")
        signal.pause()
