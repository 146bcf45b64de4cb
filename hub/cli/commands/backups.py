"""Backing the database up, and restoring it."""

from pathlib import Path
from typing import Annotated

import typer

from hub.cli.options import DEFAULT_CONFIG, DEFAULT_DATA_DIR, ConfigPath, DataDir

app = typer.Typer()


@app.command()
def backup(
    file: Annotated[Path, typer.Argument(help="A new file.")],
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Write all that the database holds to one file. The hub can stay up."""
    from hub.cli.backups import back_up
    from hub.cli.opening import Servers

    manifest = back_up(Servers(data_dir), file)
    typer.echo(f"Wrote {file}, of {manifest.made_at[:19]} UTC. It holds customers' data. Keep {config} with it.")
    if manifest.embedded_key:
        typer.echo("It also holds the key to the stored messages. To keep that apart, set hub.encryption_keys.")


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="What `amlhub backup` wrote.")],
    config: ConfigPath = DEFAULT_CONFIG,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Load a backup into a new data folder or an empty database, with every connection paused."""
    from hub.cli.backups import restore_from
    from hub.cli.opening import Servers
    from hub.config import load_config

    manifest = restore_from(Servers(data_dir), load_config(config), file)
    typer.echo(f"Restored the hub as it was at {manifest.made_at[:19]} UTC. Every connection is paused.")
    typer.echo("Check which waiting deliveries have gone since, then run: amlhub connections resume --all")
