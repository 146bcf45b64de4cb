"""Listing and mending deliveries."""

from typing import Annotated

import typer

from hub.cli.options import CHOICE, PAGE, PERIOD, Output, Wait, acts_with

app = typer.Typer(name="deliveries", help="List and mend deliveries.", no_args_is_help=True)

_FILTERS = ("connection", "kind", "record_id", *PERIOD)


@app.command("list")
@acts_with("state", *_FILTERS, *PAGE)
def browse(context: typer.Context) -> None:
    """Print deliveries as JSON Lines, newest first."""
    from hub.cli.acting import show_list
    from hub.operations.repair.delivery_actions import DeliveryQuery, find

    show_list(context, DeliveryQuery, find)


@app.command()
@acts_with(*CHOICE, *_FILTERS)
def retry(context: typer.Context) -> None:
    """Retry dead deliveries. Each resumes at the call that failed."""
    from hub.cli.acting import mend
    from hub.operations.repair.delivery_actions import DeliverySelection, retry_all

    mend(context, DeliverySelection, retry_all)


@app.command()
@acts_with(*CHOICE, "state", *_FILTERS)
def discard(context: typer.Context) -> None:
    """Give up dead deliveries, uncertain ones that an id or --state names, or those of a removed --connection."""
    from hub.cli.acting import mend
    from hub.operations.repair.delivery_actions import DeliverySelection, discard_all

    mend(context, DeliverySelection, discard_all)


@app.command()
@acts_with(*CHOICE, *_FILTERS)
def move(context: typer.Context, to: Annotated[str, typer.Option(help="The connection that takes it over.")]) -> None:
    """Give the unfinished events and cases of a connection that is no longer configured to another."""
    from hub.cli.acting import mend
    from hub.operations.repair.delivery_actions import MoveSelection, move_all

    mend(context, MoveSelection, move_all, routes=True)


@app.command()
@acts_with(*CHOICE, *_FILTERS)
def settle(
    context: typer.Context,
    happened: Annotated[bool, typer.Option("--happened/--not-happened", help="Whether the vendor did the work.")],
    vendor_id: Annotated[str | None, typer.Option(help="The vendor's id for what the call made.")] = None,
) -> None:
    """Say what became of uncertain deliveries, once you have looked at the vendor."""
    from hub.cli.acting import mend
    from hub.operations.repair.delivery_actions import SettlementSelection, settle_all

    mend(context, SettlementSelection, settle_all)


@app.command()
@acts_with(*CHOICE, "state", *_FILTERS)
def resend(
    context: typer.Context,
    allow_repeat: Annotated[bool, typer.Option("--allow-repeat", help="Even if it may count twice.")] = False,
) -> None:
    """Send finished deliveries again, each as a new one with the record as it is now."""
    from hub.cli.acting import mend
    from hub.operations.repair.delivery_actions import ResendingSelection, resend_all

    mend(context, ResendingSelection, resend_all)


@app.command()
@acts_with()
def result(
    context: typer.Context,
    delivery_id: Annotated[str, typer.Argument(metavar="ID")],
    output: Output = None,
    wait: Wait = 0,
) -> None:
    """Print the result of a vendor operation that `amlhub call` started."""
    from hub.cli.acting import acting
    from hub.cli.calling import show_result

    with acting(context) as (hub, caller):
        show_result(hub, caller, delivery_id, wait, output)
