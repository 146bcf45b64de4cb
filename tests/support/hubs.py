"""A real hub for a test: `amlhub serve` with its API, Celery worker and scheduler, against the simulators."""

import os
from contextlib import ExitStack, contextmanager

import psycopg
from psycopg.rows import namedtuple_row
from sqlalchemy import make_url

from hub.access.keys import create_key
from hub.config import load_config
from hub.runtime.hub import Hub
from hub.store.database import Database
from sandbox.driver import HubProcess, eventually, plain_client
from sandbox.vendors import Vendors

BANK_A = {"name": "Bank A", "currency": "EUR", "timezone": "Europe/Amsterdam"}
QUICK = {"poll_seconds": 0.3, "retry": {"first_seconds": 0.1, "longest_seconds": 0.5}, "breaker": {"seconds": 0.3}}


def route(to, on="alert.created", institution="bank-a", **more):
    name = more.pop("name", f"{on}-{to if isinstance(to, str) else to[0]}".replace(".", "-"))
    return {"name": name, "institution": institution, "on": on, "to": to, **more}


class Stage(HubProcess):
    """The hub, the simulators as `vendors`, and an admin's client for bank-a as `api`."""

    def __init__(self, directory, vendors, database_url, stack):
        environment = {**vendors.secrets(), "AMLHUB_DATABASE_URL": database_url}
        if pooler := os.environ.get("AMLHUB_TEST_POOLER_PORT"):
            environment["AMLHUB_DATABASE_URL"] = make_url(database_url).set(port=int(pooler)).render_as_string(False)
        if redis := os.environ.get("AMLHUB_TEST_REDIS_URL"):
            environment["AMLHUB_REDIS_URL"] = redis
        super().__init__(directory, environment)
        self.vendors, self.database_url, self._stack = vendors, database_url, stack
        self.anyone = stack.enter_context(plain_client(self.url))

    def connection(self, adapter, institution="bank-a", endpoint="events", **more):
        """A connection to a simulator, with short waits."""
        return {**self.vendors.connection(adapter, institution, endpoint), **QUICK, **more}

    def set_up(self, connections=None, routes=(), **tables):
        config = {"institutions": {"bank-a": BANK_A}, "connections": connections or {}, "routes": list(routes)}
        self.configure({**config, **tables, "hub": {"url": self.url, **tables.get("hub", {})}})
        return self

    def serve(self):
        self._stack.enter_context(self)
        self.api = self.caller("admin")
        return self

    def restart(self):
        self.stop()
        self.start()

    def part(self, *words):
        """Start `amlhub api`, `worker` or `scheduler` alone. It is killed when the test ends."""
        process = self.spawn(*words)
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process

    def key(self, role, institution="bank-a"):
        hub = Hub(load_config(self.config_path), Database(self.database_url), lambda names: None)
        with hub.unit(institution) as unit:
            key = create_key(unit, "test", institution, role)
        hub.database.close()
        return key

    def caller(self, role, institution="bank-a"):
        return self._stack.enter_context(self.client(self.key(role, institution)))

    def sql(self, statement, params=None):
        """As the superuser, who sees through every wall."""
        with psycopg.connect(self.database_url, autocommit=True, row_factory=namedtuple_row) as db:
            cursor = db.execute(statement, params)
            return cursor.fetchall() if cursor.description else None

    def post(self, path, body=None):
        reply = self.api.post(path, json=body)
        assert reply.is_success, reply.text
        return reply.json()

    def get(self, path, **params):
        reply = self.api.get(path, params=params or None)
        assert reply.is_success, reply.text
        return reply.json()

    def items(self, path, **params):
        return self.get(path, limit=1000, **params)["items"]

    def deliveries(self, count=1, **wanted):
        """Wait until at least `count` deliveries match the filter, and return them, newest first."""

        def enough():
            found = self.items("/v1/deliveries", **wanted)
            return found if len(found) >= count else None

        return eventually(enough, f"{count} deliveries with {wanted}")

    def settle(self):
        """Wait until no delivery is on its way."""
        busy = "SELECT 1 FROM deliveries WHERE state IN ('pending', 'gathering', 'batched') LIMIT 1"
        eventually(lambda: not self.sql(busy), "deliveries to end")


@contextmanager
def staged(directory, postgres, code=None):
    """A `Stage` that is not configured or started yet: call `set_up(...).serve()`. `code` is a release's."""
    with ExitStack() as stack:
        database_url = postgres.create(migrated=code is None)
        stack.callback(postgres.drop, database_url)
        stage = Stage(directory, stack.enter_context(Vendors()), database_url, stack)
        stage.code = code
        stack.callback(lambda: stage.log_path.exists() and print(stage.log_path.read_text()[-6000:]))  # noqa: T201
        yield stage
