"""Bringing a database to the schema that this version needs."""

from functools import cache
from importlib.resources import files

from sqlalchemy import Connection, text

from hub.store.bulk import lock_names
from hub.store.database import Database


def migrate(database: Database) -> None:
    """In one transaction, and safe to run from several processes at once."""
    with database.engine.begin() as db:
        upgrade(db, "head")


def upgrade(db: Connection, revision: str) -> None:
    from alembic import command  # every command checks the revision, and few need to load this
    from alembic.config import Config

    lock_names(db, ["migrations"])
    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    command.upgrade(config, revision)


@cache
def needed_revision() -> str:
    """A migration's file is named after its revision, and those are numbered."""
    names = (file.name for file in files("migrations").joinpath("versions").iterdir())
    return max(name.partition("_")[0] for name in names if name.endswith(".py") and name[0].isdigit())


def current_revision(database: Database) -> str | None:
    with database.engine.connect() as db:
        is_migrated = db.scalar(text("SELECT to_regclass('alembic_version')"))
        return db.scalar(text("SELECT version_num FROM alembic_version")) if is_migrated else None
