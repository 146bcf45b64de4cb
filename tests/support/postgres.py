"""One Postgres for a test run, and a fresh migrated database in it for each hub."""

import os
import uuid
from contextlib import ExitStack, contextmanager

import psycopg
from sqlalchemy import make_url

from hub.cli.embedded.servers import Embedded
from hub.store.database import Database
from hub.store.migrate import migrate


class Postgres:
    def __init__(self, url):
        self.url = url
        self._template = self.create()
        database = Database(self._template)
        migrate(database)
        database.close()

    def create(self, *, migrated=False):
        name = f"test_{uuid.uuid4().hex}"
        self.execute(f"CREATE DATABASE {name}" + (f" TEMPLATE {make_url(self._template).database}" if migrated else ""))
        return make_url(self.url).set(database=name).render_as_string(hide_password=False)

    def drop(self, url=None):
        self.execute(f"DROP DATABASE {make_url(url or self._template).database} WITH (FORCE)")

    def execute(self, statement):
        with psycopg.connect(self.url, autocommit=True) as db:
            db.execute(statement)


@contextmanager
def running_postgres(directory):
    """The embedded server, unless AMLHUB_TEST_DATABASE_URL names another, with a superuser's login."""
    with ExitStack() as stack:
        url = os.environ.get("AMLHUB_TEST_DATABASE_URL")
        if not url:
            embedded = Embedded(directory)
            stack.enter_context(embedded.postgres(or_join=False))
            url = embedded.database_url
        postgres = Postgres(url)
        yield postgres
        postgres.drop()
