"""Calling a vendor's operation by name."""

from typing import Annotated

import typer

from hub.cli.options import Output, Wait, acts_with

app = typer.Typer()


@app.command()
@acts_with()
def call(
    context: typer.Context,
    connection: str,
    operation: Annotated[str, typer.Argument(help="From `amlhub connections list`.")],
    params: Annotated[str, typer.Option(metavar="JSON|@PATH", help="The parameters, as an object.")] = "{}",
    file: Annotated[list[str] | None, typer.Option(metavar="PARAM=PATH", help="A parameter that is a file.")] = None,
    output: Output = None,
    wait: Wait = 60,
    idempotency_key: Annotated[str | None, typer.Option(help="A repeat under it is not run again.")] = None,
) -> None:
    """Run a vendor operation through a running worker, and print its result.

    Ends with status 1 if it failed or is uncertain, and 3 if it is still running.
    """
    from hub.cli.acting import acting
    from hub.cli.calling import read_params, show_result
    from hub.operations.repair.calling import start

    with acting(context) as (hub, caller):
        asked = read_params(params, file or (), hub.config.hub.max_body_bytes)
        show_result(hub, caller, start(hub, caller, connection, operation, asked, idempotency_key), wait, output)
