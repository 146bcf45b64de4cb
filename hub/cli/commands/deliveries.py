"""Listing and mending deliveries."""

from typing import Annotated

import typer

from hub.cli import options
from hub.cli.options import DEFAULT_CONFIG, DEFAULT_DATA_DIR, ConfigPath, DataDir, InstitutionId

app = typer.Typer(name="deliveries", help="List and mend deliveries.", no_args_is_help=True)

OfRecord = Annotated[str | None, typer.Option(help="Only those of the record with this hub id.")]


@app.command("list")
def browse(
    context: typer.Context,
    state: options.OfState = None,
    connection: options.OfConnection = None,
    kind: options.OfKind = None,
    record_id: OfRecord = None,
    since: options.Since = None,
    until: options.Until = None,
    limit: options.Limit = 100,
    cursor: options.Cursor = None,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Print deliveries as JSON Lines, newest first."""
    from hub.cli.acting import show_list
    from hub.operations.delivery_actions import DeliveryQuery, find

    show_list(context, DeliveryQuery, find)


@app.command()
def retry(
    context: typer.Context,
    ids: options.Ids = None,
    connection: options.OfConnection = None,
    kind: options.OfKind = None,
    record_id: OfRecord = None,
    since: options.Since = None,
    until: options.Until = None,
    all: options.All = False,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Retry dead deliveries. Each resumes at the call that failed."""
    from hub.cli.acting import mend
    from hub.operations.delivery_actions import DeliverySelection, retry_all

    mend(context, DeliverySelection, retry_all)


@app.command()
def discard(
    context: typer.Context,
    ids: options.Ids = None,
    state: options.OfState = None,
    connection: options.OfConnection = None,
    kind: options.OfKind = None,
    record_id: OfRecord = None,
    since: options.Since = None,
    until: options.Until = None,
    all: options.All = False,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Give up dead deliveries, or uncertain ones that an id or --state names."""
    from hub.cli.acting import mend
    from hub.operations.delivery_actions import DeliverySelection, discard_all

    mend(context, DeliverySelection, discard_all)


@app.command()
def settle(
    context: typer.Context,
    happened: Annotated[bool, typer.Option("--happened/--not-happened", help="Whether the vendor did the work.")],
    ids: options.Ids = None,
    connection: options.OfConnection = None,
    kind: options.OfKind = None,
    record_id: OfRecord = None,
    since: options.Since = None,
    until: options.Until = None,
    all: options.All = False,
    vendor_id: Annotated[str | None, typer.Option(help="The vendor's id for what the call made.")] = None,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Say what became of uncertain deliveries, once you have looked at the vendor."""
    from hub.cli.acting import mend
    from hub.operations.delivery_actions import SettlementSelection, settle_all

    mend(context, SettlementSelection, settle_all)


@app.command()
def resend(
    context: typer.Context,
    ids: options.Ids = None,
    state: options.OfState = None,
    connection: options.OfConnection = None,
    kind: options.OfKind = None,
    record_id: OfRecord = None,
    since: options.Since = None,
    until: options.Until = None,
    all: options.All = False,
    allow_repeat: Annotated[bool, typer.Option("--allow-repeat", help="Even if it may count twice.")] = False,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Send finished deliveries again, each as a new one with the record as it is now."""
    from hub.cli.acting import mend
    from hub.operations.delivery_actions import ResendingSelection, resend_all

    mend(context, ResendingSelection, resend_all)


@app.command()
def result(
    context: typer.Context,
    delivery_id: Annotated[str, typer.Argument(metavar="ID")],
    output: options.Output = None,
    wait: options.Wait = 0,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Print the result of a vendor operation that `amlhub call` started."""
    from hub.cli.acting import acting
    from hub.cli.calling import show_result

    with acting(context) as (hub, caller):
        show_result(hub, caller, delivery_id, wait, output)
