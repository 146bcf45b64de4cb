"""What the mending commands share. They call the same functions as the API, as an admin of one institution.

A command's options are named as the fields of the API's request, and are read here from its context.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import typer
from pydantic import BaseModel

from hub.access.roles import Principal
from hub.cli.opening import chosen_institution, open_hub, operator_name
from hub.cli.options import CommandError
from hub.domain import describe, dump_json
from hub.operations.queries.paging import BadCursor
from hub.operations.repair.bulk import Tally
from hub.operations.repair.calling import BadParams
from hub.runtime.errors import NotFound, WrongState
from hub.runtime.hub import Hub
from hub.runtime.processes import running

M = TypeVar("M", bound=BaseModel)


@contextmanager
def acting(context: typer.Context) -> Iterator[tuple[Hub, Principal]]:
    with acting_for_each(context) as (hub, callers):
        yield hub, callers[chosen_institution(hub.config, context.params["institution"])]


@contextmanager
def acting_for_each(context: typer.Context) -> Iterator[tuple[Hub, dict[str, Principal]]]:
    """For every institution, unless one is named."""
    options = context.params
    with open_hub(Path(options["config"]), Path(options["data_dir"])) as hub:
        named = options["institution"]
        names = [chosen_institution(hub.config, named)] if named else hub.config.institutions
        try:
            yield hub, {name: Principal(operator_name(), name, "admin") for name in names}
        except (NotFound, WrongState, BadCursor, BadParams) as error:
            raise CommandError(str(error)) from None


def holder_of(hub: Hub, callers: Mapping[str, Principal], connection: str) -> Principal:
    """If none of them holds it, any serves to be told so."""
    found = hub.config.connections.get(connection)
    return callers.get(found.institution if found else "") or next(iter(callers.values()))


def given(context: typer.Context, model: type[M]) -> M:
    said = {name: value for name, value in context.params.items() if value not in (None, ())}
    try:
        return model.model_validate({name: said[name] for name in said.keys() & model.model_fields.keys()})
    except ValueError as error:
        raise CommandError(describe(error)) from None


def show(value: object) -> None:
    """As one line of JSON, which also keeps a vendor's text from steering the terminal."""
    typer.echo(dump_json(value.model_dump() if isinstance(value, BaseModel) else value))


def show_list(
    context: typer.Context, query: type[M], find: Callable[[Hub, Principal, M], tuple[Sequence[object], str | None]]
) -> None:
    wanted = given(context, query)
    with acting(context) as (hub, caller):
        items, cursor = find(hub, caller, wanted)
    for item in items:
        show(item)
    if cursor:
        typer.echo(f"There are more: add --cursor {cursor}", err=True)


def mend(
    context: typer.Context, selection: type[M], act: Callable[[Hub, Principal, M], Tally], *, routes: bool = False
) -> None:
    """`routes` is for an action whose outcome depends on the configuration."""
    chosen = given(context, selection)
    with acting(context) as (hub, caller):
        if routes:
            _require_running_configuration(hub, caller)
        tally = act(hub, caller, chosen)
    show(tally)
    if tally.refused:
        raise CommandError(f"{tally.refused} of them refused: see `refusals`")


def _require_running_configuration(hub: Hub, caller: Principal) -> None:
    """A draft's rules would send records where the running hub would not."""
    with hub.unit(caller.institution) as unit:
        digests = {row.configuration for row in running(unit)}
    if digests and hub.config.digest not in digests:
        raise CommandError("the hub is running another configuration than this file's: reload it with SIGHUP first")
