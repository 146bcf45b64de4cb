"""Changing the master key and the data key, with processes that started before and after."""

import pytest
import tomli_w
from typer.testing import CliRunner

from hub.cli.main import app
from hub.cli.options import CommandError
from hub.store import keyring
from tests.support.inside import TWO_BANKS, fresh_database, hub_on

VALUE = b"Ada Example"


@pytest.fixture
def database_url(postgres, monkeypatch):
    monkeypatch.setattr(keyring, "_REFRESH_SECONDS", 0)
    with fresh_database(postgres) as url:
        yield url


@pytest.fixture
def rotate(database_url, tmp_path, monkeypatch):
    monkeypatch.setenv("AMLHUB_DATABASE_URL", database_url)

    def run(*master_keys):
        for secret in master_keys:
            (tmp_path / secret).write_text(secret)
        config = {"institutions": TWO_BANKS, "hub": {"encryption_keys": [f"file:{name}" for name in master_keys]}}
        (tmp_path / "hub.toml").write_text(tomli_w.dumps(config))
        words = ["encryption", "rotate", "--config", str(tmp_path / "hub.toml"), "--data-dir", str(tmp_path)]
        return CliRunner().invoke(app, words, catch_exceptions=False).stdout

    return run


def seal(hub):
    with hub.unit("bank-a") as unit:
        return unit.seal(VALUE)


def unseal(hub, sealed):
    with hub.unit("bank-a") as unit:
        return unit.unseal(sealed)


@pytest.mark.parametrize("old", [["old"], []], ids=["from another key", "from none"])
def test_after_a_rotation_the_new_key_alone_opens_everything(database_url, rotate, old):
    with hub_on(database_url, old) as first:
        before = seal(first)
    with hub_on(database_url, ["new", *old]) as running:
        assert rotate("new", *old).startswith("All 2 data keys")
        after = seal(running)
    assert before[:4] != after[:4]  # under another data key
    assert VALUE not in before + after

    with hub_on(database_url, ["new"]) as last:
        assert [unseal(last, before), unseal(last, after)] == [VALUE, VALUE]
        with last.unit("bank-b") as unit:
            assert "encryption.rotated" in unit.db.exec_driver_sql("SELECT action FROM audit").scalars()
    with pytest.raises(keyring.MissingKey), hub_on(database_url, old):
        pass


def test_a_process_that_lacks_the_new_key_still_takes_messages_in(database_url, rotate):
    with hub_on(database_url, ["old"]) as forgotten:
        rotate("new", "old")
        sealed = seal(forgotten)
    with hub_on(database_url, ["new"]) as informed:
        assert unseal(informed, sealed) == VALUE


def test_a_rotation_needs_a_master_key(rotate):
    with pytest.raises(CommandError, match="hub.encryption_keys"):
        rotate()
