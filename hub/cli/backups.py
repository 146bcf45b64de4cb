"""What `amlhub backup` and `amlhub restore` add to the copying: the file, the keys, and a safe first start."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import BinaryIO, cast

from sqlalchemy import Connection, delete, select, update

from hub.audit import trail
from hub.cli.opening import Servers, operator_name
from hub.cli.options import CommandError
from hub.config import Config
from hub.runtime.startup import register
from hub.runtime.unit import Unit
from hub.store.backups import BadBackup, Manifest, restoring, write_backup
from hub.store.keyring import Keyring, MasterKey
from hub.store.migrate import current_revision
from hub.store.tables.deliveries import connections
from hub.store.tables.processes import processes
from hub.store.tables.security import data_keys


def back_up(servers: Servers, path: Path) -> Manifest:
    """It changes nothing, so it also serves before an upgrade. The file appears only once it is whole."""
    if path.exists():
        raise CommandError(f"{path} exists already")
    if servers.has_own_postgres and not (servers.embedded.directory / "postgres").exists():
        raise CommandError(f"there is no hub's data in {servers.data_dir}: give --data-dir, or set AMLHUB_DATABASE_URL")

    def embedded_key(db: Connection) -> str | None:
        key = servers.embedded.master_key() if servers.has_own_postgres else None
        return key if key and MasterKey(key).fingerprint in db.scalars(select(data_keys.c.wrapped_by)) else None

    with servers.postgres(), closing(servers.database()) as database, _explained(path):
        if current_revision(database) is None:
            raise CommandError("the database is empty")
        with NamedTemporaryFile(dir=path.parent, prefix=f".{path.name}.", delete=False) as draft:
            try:
                manifest = write_backup(database, cast(BinaryIO, draft), embedded_key)
                draft.flush()
                os.fsync(draft.fileno())
                Path(draft.name).rename(path)
            finally:
                Path(draft.name).unlink(missing_ok=True)
    return manifest


def restore_from(servers: Servers, config: Config, path: Path) -> Manifest:
    with (
        _explained(path),
        path.open("rb") as file,
        servers.postgres(),
        closing(servers.database()) as database,
        restoring(database, file) as (db, manifest),
    ):
        keyring = Keyring([*servers.master_keys(config), *map(MasterKey, filter(None, [manifest.embedded_key]))])
        keyring.load(db)
        if manifest.embedded_key:
            if len(keyring.masters) == 1:
                raise CommandError("set hub.encryption_keys: the stored messages need a key in place of the old hub's")
            keyring.rotate(db)
        unit = Unit(db, config, keyring, {})
        register(unit, config)
        db.execute(update(connections).values(paused=True))
        db.execute(delete(processes))
        for institution in config.institutions:
            trail.record(unit, institution, operator_name(), "backup.restored", None, {"made_at": manifest.made_at})
        unit.finish()
    return manifest


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BadBackup as error:
        raise CommandError(str(error)) from None
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}") from None
