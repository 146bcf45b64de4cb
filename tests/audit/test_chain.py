"""The trail is altered in each way, as only the database's superuser could, and each is caught."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from hub.audit import chain, trail
from hub.audit.verification import Broken, Intact, institutions_in, verify
from tests.support.inside import hub_on

FORGE = """
    INSERT INTO audit (seq, institution, actor, action) OVERRIDING SYSTEM VALUE VALUES ({}, 'bank-a', 'x', 'forged')
"""


@pytest.fixture
def superuser(database_url):
    with psycopg.connect(database_url, autocommit=True) as db:
        db.execute("SET session_replication_role = replica")  # switches the triggers off
        yield db


@pytest.fixture
def hub(database_url, superuser, monkeypatch):
    """bank-a's five entries have seq 10, 30, 50, 70 and 90, and bank-b's lie after each."""
    monkeypatch.setattr(chain, "BATCH", 2)
    superuser.execute("TRUNCATE audit, audit_chain; ALTER TABLE audit ALTER seq RESTART 10 SET INCREMENT 10")
    with hub_on(database_url) as hub:
        for _ in range(5):
            write(hub, "bank-a")
            write(hub, "bank-b")
        chain.seal(hub.database)
        yield hub


def write(hub, institution):
    with hub.unit(institution) as unit:
        trail.record(unit, institution, "key:1", "data.read", "target", {"ids": ["é"]})


def checkpoint(hub):
    with hub.unit("bank-a") as unit:
        return chain.checkpoint(unit.db, "bank-a")


def test_an_untouched_trail_verifies_against_every_checkpoint_taken_on_the_way(hub):
    early = checkpoint(hub)
    write(hub, "bank-a")
    assert verify(hub.database, "bank-a", [early]) == Intact(sealed=5, waiting=1)
    chain.seal(hub.database)
    assert verify(hub.database, "bank-a", [early, checkpoint(hub)]) == Intact(sealed=6, waiting=0)


@pytest.mark.parametrize(
    ("tampering", "verdict"),
    [
        ("UPDATE audit SET actor = 'key:2' WHERE seq IN (30, 70)", "altered: entry 2 (seq 30)"),
        ("UPDATE audit SET action = 'other' WHERE seq = 10", "altered: entry 1 (seq 10)"),
        ("UPDATE audit SET target = NULL WHERE seq = 90", "altered: entry 5 (seq 90)"),
        ("UPDATE audit SET details = '{}' WHERE seq = 50", "altered: entry 3 (seq 50)"),
        ("UPDATE audit SET at = at + interval '1 microsecond' WHERE seq = 50", "altered: entry 3 (seq 50)"),
        ("UPDATE audit SET at = 'infinity' WHERE seq = 50", "altered: entry 3 (seq 50)"),
        ("UPDATE audit_chain SET hash = sha256('') WHERE seq = 70", "altered: entry 4 (seq 70)"),
        ("UPDATE audit SET institution = 'gone' WHERE seq = 50", "missing: entry 3 (seq 50)"),
        ("DELETE FROM audit WHERE seq = 10", "missing: entry 1 (seq 10)"),
        ("DELETE FROM audit WHERE seq = 90", "missing: entry 5 (seq 90)"),
        ("DELETE FROM audit WHERE seq = 50; DELETE FROM audit_chain WHERE seq = 50", "missing: entry 3 "),
        (FORGE.format(55), "inserted: the row with seq 55, before entry 4"),
        (FORGE.format(-1), "inserted: the row with seq -1, before entry 1"),
        (FORGE.format(95), "inserted: the row with seq 95, after the last"),
        (FORGE.format(10**9), "inserted: the row with seq 1000000000, after the last"),
    ],
)
def test_the_first_damaged_entry_is_named(hub, superuser, tampering, verdict):
    superuser.execute(tampering)
    chain.seal(hub.database)
    with pytest.raises(Broken) as caught:
        verify(hub.database, "bank-a")
    assert str(caught.value).startswith(verdict)
    assert verify(hub.database, "bank-b") == Intact(sealed=5, waiting=0)


@pytest.mark.parametrize(
    ("tampering", "damage"),
    [
        ("DELETE FROM audit WHERE seq > 50; DELETE FROM audit_chain WHERE seq > 50", "cut"),
        ("TRUNCATE audit, audit_chain", "cut"),
        ("UPDATE audit SET actor = 'key:2' WHERE seq = 30; TRUNCATE audit_chain", "rewritten"),
    ],
)
def test_only_a_checkpoint_shows_a_cut_or_recomputed_chain(hub, superuser, tampering, damage):
    kept = [checkpoint(hub)]
    superuser.execute(tampering)
    chain.seal(hub.database)
    assert verify(hub.database, "bank-a").waiting == 0
    assert "bank-a" in institutions_in(hub.database, kept)
    with pytest.raises(Broken) as caught:
        verify(hub.database, "bank-a", kept)
    assert caught.value.damage == damage


def test_an_entry_that_commits_after_a_later_one_is_not_skipped(hub, database_url):
    with ThreadPoolExecutor() as threads, psycopg.connect(database_url) as slow:
        slow.execute("INSERT INTO audit (institution, actor, action) VALUES ('bank-a', 'key:1', 'slow')")
        write(hub, "bank-a")
        sealers = [threads.submit(chain.seal, hub.database) for _ in range(2)]
        with pytest.raises(TimeoutError):
            sealers[0].result(timeout=0.3)
        slow.commit()
        for sealer in sealers:
            sealer.result()
    assert verify(hub.database, "bank-a") == Intact(sealed=7, waiting=0)


@pytest.mark.parametrize("statement", ["UPDATE {} SET institution = 'x'", "DELETE FROM {}", "TRUNCATE {}"])
@pytest.mark.parametrize("table", ["audit", "audit_chain"])
def test_postgres_refuses_to_change_the_trail(database_url, statement, table):
    with psycopg.connect(database_url) as db, pytest.raises(psycopg.Error, match="append-only"):
        db.execute(statement.format(table))
