"""Bringing a database to the schema that this version needs."""

from functools import cache
from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from hub.store.bulk import lock_names
from hub.store.database import Database


def _alembic() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    """In one transaction, and safe to run from several processes at once."""
    with database.engine.begin() as db:
        lock_names(db, ["migrations"])
        config = _alembic()
        config.attributes["connection"] = db
        command.upgrade(config, "head")


@cache
def needed_revision() -> str | None:
    return ScriptDirectory.from_config(_alembic()).get_current_head()


def current_revision(database: Database) -> str | None:
    with database.engine.connect() as db:
        return MigrationContext.configure(db).get_current_revision()
