"""Proving that the audit trail is whole."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hub.cli.options import DEFAULT_CONFIG, DEFAULT_DATA_DIR, CommandError, ConfigPath, DataDir

if TYPE_CHECKING:
    from hub.audit.chain import Checkpoint

app = typer.Typer(name="audit", help="Check the audit trail.", no_args_is_help=True)


@app.command()
def checkpoint(config: ConfigPath = DEFAULT_CONFIG, data_dir: DataDir = DEFAULT_DATA_DIR) -> None:
    """Seal what is waiting, and print the end of each institution's chain as JSON Lines. Keep them elsewhere."""
    from hub.audit import chain
    from hub.audit.verification import institutions_in
    from hub.cli.opening import open_hub

    with open_hub(config, data_dir) as hub:
        chain.seal(hub.database)
        for institution in institutions_in(hub.database, ()):
            with hub.unit(institution) as unit:
                typer.echo(chain.checkpoint(unit.db, institution).model_dump_json())


@app.command()
def verify(
    checkpoint: Annotated[Path | None, typer.Option(help="A file of checkpoints, one a line.")] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Name the first altered, missing or inserted entry of each chain, and exit with 1 if there is any.

    Only a checkpoint can show that a chain was cut short or computed anew.
    """
    from hub.audit import verification
    from hub.cli.opening import open_hub

    checkpoints = _read_checkpoints(checkpoint) if checkpoint else []
    is_broken = False
    with open_hub(config, data_dir) as hub:
        for institution in verification.institutions_in(hub.database, checkpoints):
            try:
                found = verification.verify(hub.database, institution, checkpoints)
                typer.echo(f"{institution}: intact: {found.sealed} entries sealed, {found.waiting} waiting")
            except verification.Broken as fault:
                typer.echo(f"{institution}: {fault}")
                is_broken = True
    if is_broken:
        raise typer.Exit(1)


def _read_checkpoints(path: Path) -> list["Checkpoint"]:
    from hub.audit.chain import Checkpoint
    from hub.domain import describe

    try:
        lines = [line for line in path.read_text("utf-8-sig").splitlines() if line.strip()]
        checkpoints = [Checkpoint.model_validate_json(line) for line in lines]
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise CommandError(f"{path}: not a file of checkpoints: {describe(error)}") from None
    if not checkpoints:
        raise CommandError(f"{path}: holds no checkpoint")
    return checkpoints
