"""The keys that stored messages are encrypted under."""

import typer

from hub.cli.options import DEFAULT_CONFIG, DEFAULT_DATA_DIR, CommandError, ConfigPath, DataDir

app = typer.Typer(name="encryption", help="Manage encryption at rest.", no_args_is_help=True)


@app.command()
def rotate(config: ConfigPath = DEFAULT_CONFIG, data_dir: DataDir = DEFAULT_DATA_DIR) -> None:
    """Start a new data key, and wrap all data keys under the first of hub.encryption_keys.

    If that is a new key, first restart every process of the hub with both the new and the old one listed.
    """
    from hub.audit import trail
    from hub.cli.opening import open_hub, operator_name
    from hub.store.database import EVERY_INSTITUTION

    with open_hub(config, data_dir) as hub:
        if not hub.keyring.masters:
            raise CommandError("hub.encryption_keys: names no key to wrap the data keys under")
        fingerprint = hub.keyring.masters[0].fingerprint
        with hub.unit(EVERY_INSTITUTION) as unit:
            count = hub.keyring.rotate(unit.db)
            for institution in hub.config.institutions:
                trail.record(unit, institution, operator_name(), "encryption.rotated", fingerprint)
    typer.echo(f"All {count} data keys are wrapped under the key with fingerprint {fingerprint}. No other is needed.")
