"""API keys."""

from typing import Annotated

import typer

from hub.access.roles import Role
from hub.cli.options import DEFAULT_CONFIG, DEFAULT_DATA_DIR, ConfigPath, DataDir, InstitutionId

app = typer.Typer(name="keys", help="Manage API keys.", no_args_is_help=True)


@app.command()
def create(
    role: Annotated[Role, typer.Option()],
    institution: InstitutionId = None,
    name: Annotated[str | None, typer.Option(help="What the key is for.")] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Print a new key. Only its digest is stored, so it cannot be shown again."""
    from hub.access.keys import create_key
    from hub.cli.opening import chosen_institution, open_hub, operator_name

    with open_hub(config, data_dir) as hub:
        owner = chosen_institution(hub.config, institution)
        with hub.unit(owner) as unit:
            key = create_key(unit, operator_name(), owner, role, name)
    typer.echo(key)
