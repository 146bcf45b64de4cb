"""API keys. A new key is all that goes to standard output, so that a script can take it from there."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hub.cli.options import DEFAULT_CONFIG, DEFAULT_DATA_DIR, CommandError, ConfigPath, DataDir, InstitutionId

if TYPE_CHECKING:
    from hub.runtime.unit import Unit

app = typer.Typer(name="keys", help="Manage API keys.", no_args_is_help=True)

KeyId = Annotated[str, typer.Argument(metavar="ID", help="From `amlhub keys list`.")]


@contextmanager
def _keys_of(institution: str | None, config: Path, data_dir: Path) -> Iterator[tuple["Unit", str, str]]:
    """A transaction, who acts in it, and for which institution."""
    from pydantic import ValidationError

    from hub.access.keys import KeyEnded, RoleRefused
    from hub.cli.opening import chosen_institution, open_hub, operator_name
    from hub.domain import describe
    from hub.runtime.errors import NotFound

    with open_hub(config, data_dir) as hub:
        owner = chosen_institution(hub.config, institution)
        try:
            with hub.unit(owner, reporting=True) as unit:
                yield unit, operator_name(), owner
        except ValidationError as error:
            raise CommandError(describe(error)) from None
        except NotFound:
            raise CommandError(f"{owner} has no key with this id; `amlhub keys list` shows them") from None
        except (KeyEnded, RoleRefused) as error:
            raise CommandError(str(error)) from None


@app.command()
def create(
    role: Annotated[str, typer.Option(help="submitter, reader, analyst, operator, admin or supervisor.")],
    institution: InstitutionId = None,
    name: Annotated[str | None, typer.Option(help="What the key is for.")] = None,
    expires_at: Annotated[str | None, typer.Option(help="A time with its zone, such as 2030-01-31T00:00:00Z.")] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Print a new key. Only its digest is stored, so it cannot be shown again."""
    from hub.access.keys import KeyRequest, create_key

    with _keys_of(institution, config, data_dir) as (unit, actor, owner):
        asked = KeyRequest.model_validate({"role": role, "name": name, "expires_at": expires_at})
        key = create_key(unit, actor, owner, asked.role, asked.name, asked.expires_at)
    typer.echo(key)


@app.command("list")
def list_keys(
    institution: InstitutionId = None, config: ConfigPath = DEFAULT_CONFIG, data_dir: DataDir = DEFAULT_DATA_DIR
) -> None:
    """Print an institution's keys as JSON Lines, oldest first."""
    from hub.access.keys import Key
    from hub.store.tables.security import api_keys

    with _keys_of(institution, config, data_dir) as (unit, _, owner):
        rows = unit.db.execute(api_keys.select().where(api_keys.c.institution == owner).order_by(api_keys.c.id)).all()
    for row in rows:
        typer.echo(Key.of(row).model_dump_json())


@app.command()
def rotate(
    key_id: KeyId,
    institution: InstitutionId = None,
    overlap_seconds: Annotated[int, typer.Option(help="How long the old key still works.")] = 0,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Print a new key with the same name, role and lifetime, and end the old one."""
    from hub.access.keys import Rotation, rotate_key

    with _keys_of(institution, config, data_dir) as (unit, actor, owner):
        key = rotate_key(unit, actor, owner, key_id, Rotation(overlap_seconds=overlap_seconds))
    typer.echo(key)


@app.command()
def revoke(
    key_id: KeyId,
    institution: InstitutionId = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """End a key at once."""
    from hub.access.keys import revoke_key

    with _keys_of(institution, config, data_dir) as (unit, actor, owner):
        revoke_key(unit, actor, owner, key_id)
    typer.echo(f"The key {key_id} is revoked.")
