"""The hub on a database that a bank's administrators have set up in their own way."""

import subprocess
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from urllib.parse import quote

import psycopg
import pytest
from sqlalchemy import make_url

from hub.cli.embedded.servers import Embedded
from hub.store.database import Database, UnfitLogin
from hub.store.migrate import migrate
from sandbox.driver import eventually
from tests.support.hubs import BANK_A, route
from tests.support.scenes import alert


def test_the_servers_own_defaults_change_nothing(stage):
    for setting in (
        "default_transaction_isolation = serializable",
        "DateStyle = 'SQL, DMY'",
        "IntervalStyle = iso_8601",
    ):
        stage.sql(f"ALTER DATABASE {make_url(stage.database_url).database} SET {setting}")
    connections = {"cases": stage.connection("oracle_ihub"), "archive": stage.connection("webhook", rate_limit=500)}
    routes = [route("cases", gather_seconds=600), route("archive")]
    hub = stage.set_up(connections, routes, institutions={"bank-a": {**BANK_A, "rate_limit": 5000}}).serve()
    with ThreadPoolExecutor(4) as callers:
        list(callers.map(lambda number: hub.post("/v1/alerts", alert(f"a-{number}", f"c-{number // 4}")), range(24)))
    assert len(hub.items("/v1/cases")) == 6
    assert len(hub.deliveries(24, connection="archive", state="delivered")) == 24


def test_a_login_that_sees_through_the_walls_and_cannot_give_that_up_is_refused(postgres):
    login = f"test_{uuid.uuid4().hex}"
    postgres.execute(f"CREATE ROLE {login} LOGIN BYPASSRLS")
    database = Database(make_url(postgres.url).set(username=login).render_as_string())
    with pytest.raises(UnfitLogin, match="BYPASSRLS"):
        migrate(database)
    database.close()
    postgres.execute(f"DROP ROLE {login}")


def ask(server, statement):
    with psycopg.connect(server.database_url, autocommit=True) as db:
        return db.execute(statement).fetchone()[0]


def test_the_hub_goes_on_with_a_promoted_standby(stage, tmp_path):
    primary, standby = Embedded(tmp_path / "primary"), Embedded(tmp_path / "standby")
    with primary.postgres(or_join=False):
        pass
    subprocess.run(["cp", "-a", primary.directory, standby.directory], check=True)
    (standby.directory / "postgres" / "standby.signal").touch(0o644)
    with (standby.directory / "postgres" / "postgresql.auto.conf").open("a") as settings:
        settings.write(f"primary_conninfo = 'host={primary.sockets} user=amlhub'\n")
    hosts = ",".join(f"{quote(str(each.sockets), safe='')}:5432" for each in (standby, primary))
    stage.database_url = stage.environment["AMLHUB_DATABASE_URL"] = f"postgresql://amlhub@{hosts}/postgres"

    with standby.postgres(or_join=False), ExitStack() as first:
        first.enter_context(primary.postgres(or_join=False))
        hub = stage.set_up({"archive": stage.connection("webhook")}, [route("archive")]).serve()
        hub.post("/v1/connections/archive/pause")
        hub.post("/v1/alerts", alert("before"))
        written = ask(primary, "SELECT pg_current_wal_lsn()")
        eventually(lambda: ask(standby, f"SELECT pg_last_wal_replay_lsn() >= '{written}'"), "the standby to follow")
        first.close()
        assert hub.api.post("/v1/alerts", json=alert("after")).status_code == 503

        assert ask(standby, "SELECT pg_promote()")
        assert [hub.post("/v1/alerts", alert(name))["status"] for name in ("before", "after")] == [
            "duplicate",
            "created",
        ]
        hub.post("/v1/connections/archive/resume")
        hub.deliveries(2, state="delivered")
        assert sorted(each["data"]["source_id"] for each in hub.vendors.receiver.events()) == ["after", "before"]
        hub.stop()
