"""Routing past records again, and trying changed routes on them first."""

from math import inf
from pathlib import Path
from typing import Annotated, Literal

import typer

from hub.cli.options import CHOICE, PERIOD, CommandError, acts_with

app = typer.Typer()

Records = Literal["alerts", "actors", "accounts", "transactions", "cases"]


@app.command()
@acts_with(*CHOICE, "source", "kind", *PERIOD)
def reroute(
    context: typer.Context,
    records: Annotated[Records, typer.Argument()],
    routed: Annotated[bool | None, typer.Option("--routed/--unrouted", help="Whether a route took the alert.")] = None,
    decided: Annotated[bool | None, typer.Option("--decided/--undecided", help="Whether it has a verdict.")] = None,
) -> None:
    """Route records again under today's rules. Each goes only to where it has not been."""
    from hub.cli.acting import mend
    from hub.operations.repair.rerouting import reroute_all, selection_for
    from hub.store.tables.records import RECORD_TABLES

    if records != "alerts" and (context.params["kind"], routed, decided) != (None, None, None):
        raise CommandError("--kind, --routed and --decided are for alerts")
    [record_type] = [name for name, table in RECORD_TABLES.items() if table.name == records]
    selection = selection_for(record_type)
    mend(context, selection, lambda hub, caller, chosen: reroute_all(hub, caller, record_type, chosen), routes=True)


@app.command("dry-run")
@acts_with("source", *PERIOD)
def try_routes(
    context: typer.Context,
    limit: Annotated[int | None, typer.Option(help="How many alerts to try, newest first. Default: 10,000.")] = None,
) -> None:
    """Show what the routes in --config would have done to past alerts, against the configuration in force.

    It prints a line for each institution, unless one is named.
    """
    from hub.cli.acting import acting_for_each, given, show
    from hub.config import parse_config
    from hub.operations.repair.dry_run import Sample, alert_routes, compare
    from hub.runtime.startup import in_force
    from hub.store.database import EVERY_INSTITUTION

    sample, folder = given(context, Sample), Path(context.params["config"]).parent
    with acting_for_each(context) as (hub, callers):
        with hub.unit(EVERY_INSTITUTION) as unit:
            current = in_force(unit)
        old = parse_config(current.text, folder) if current else None
        for name, caller in callers.items():
            routes = alert_routes(old, name) if old else (), alert_routes(hub.config, name)
            show({"institution": name, **compare(hub, caller, routes, sample, inf).model_dump()})
