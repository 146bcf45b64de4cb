"""Writing and checking a configuration."""

from importlib.resources import files

import typer

from hub.cli.options import DEFAULT_CONFIG, DEFAULT_DATA_DIR, CommandError, ConfigPath, DataDir

app = typer.Typer()


@app.command()
def init(config: ConfigPath = DEFAULT_CONFIG, data_dir: DataDir = DEFAULT_DATA_DIR) -> None:
    """Write a commented configuration to start from."""
    try:
        if not config.parent.exists():
            config.parent.mkdir(parents=True)
        with config.open("x", encoding="utf-8") as file:
            file.write(files("hub.cli").joinpath("starter.toml").read_text("utf-8"))
    except FileExistsError:
        raise CommandError(f"{config} exists already") from None
    except OSError as error:
        raise CommandError(f"{config}: {error.strerror}") from None
    where = "" if data_dir == DEFAULT_DATA_DIR else f" --data-dir {data_dir}"
    typer.echo(f"Wrote {config}. Edit it, then run: amlhub serve --config {config}{where}")


@app.command()
def check(config: ConfigPath = DEFAULT_CONFIG, data_dir: DataDir = DEFAULT_DATA_DIR) -> None:
    """Validate a configuration and its secrets. List what its adapters assume, and what its policies leave unread."""
    from hub.cli.opening import Servers
    from hub.cli.reloading import load_checked
    from hub.config.coverage import describe_coverage
    from hub.config.mistakes import mistakes_of

    loaded = load_checked(config)
    Servers(data_dir).check_addresses()
    if mistakes := list(mistakes_of(loaded)):
        raise CommandError("\n".join(mistakes))
    for name, connection in loaded.connections.items():
        for expiry in connection.expiries:
            if expiry.is_near:
                typer.echo(f"warning: {name}: {expiry}")
        for operation in connection.adapter.operations_in_use():
            if operation.assumed:
                typer.echo(f"assumed: {name}: {operation.name}: {operation.assumed}")
    for name, policy in loaded.policies.items():
        for line in describe_coverage(policy, loaded.site(policy.settings.institution)):
            typer.echo(f"unread: {name}: {line}")
    if not (loaded.hub.encryption_keys or Servers(data_dir).has_own_postgres):
        typer.echo("warning: hub.encryption_keys is not set, so the database holds the keys to what it stores")
    counts = (len(loaded.institutions), len(loaded.connections), len(loaded.file.routes))
    typer.echo("{} is valid. Institutions: {}, connections: {}, routes: {}.".format(config, *counts))
