from contextlib import nullcontext
from datetime import UTC
from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.drop.names import alternatives, events_name, is_data
from hub.config.errors import ConfigError
from hub.config.loading import parse_config

START = """
institutions.bank-a = { name = "Bank A", currency = "EUR", timezone = "Europe/Amsterdam" }
[connections.files]
adapter = "drop"
institution = "bank-a"
folder = "in"
"""
SFTP = 'sftp = { host = "127.0.0.1", username = "hub", password = "env:PASSWORD"%s }'


def test_paths_and_mappings_lie_beside_the_configuration(tmp_path):
    (tmp_path / "own.toml").write_text('type = "actor"')
    more = 'mapping = "own.toml"\nhistory = true\npatterns = ["a*", { pattern = "b*", mapping = "ibm-aml" }]'
    connection = parse_config(START + more, tmp_path).connections["files"]
    assert connection.adapter.settings.folder == str(tmp_path / "in")
    assert [(it.mapping, it.history) for it in connection.offers.own] == [('type = "actor"', True), ("ibm-aml", True)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (SFTP % "", "host_key"),
        (SFTP % ', host_key = "any"', "the server's public key"),
        ('mapping = "absent.toml"', "there is no file absent.toml"),
        ('mapping = "absent"', "one of: amlsim"),
        ('move_to = "../in/"', "another folder"),
        ('move_to = "done"\nafter = "delete"', "contradicts"),
        ('pattern = "sub/*.csv"', "a connection of its own"),
        ("holidays = [2026-12-25]", "need expected_by"),
        ('pgp = { private_key = "-----BEGIN PGP" }', "not the key itself"),
        ("stable_second = 1", "stable_second"),
    ],
)
def test_a_mistake_is_named(tmp_path, line, message):
    with pytest.raises(ConfigError, match=message):
        parse_config(START + line, tmp_path)


@pytest.mark.parametrize("line", [SFTP % f', host_key = "SHA256:{"a" * 43}"', 'pgp = { signers = "core.asc" }'])
def test_a_missing_extra_is_refused_with_its_command(tmp_path, monkeypatch, line):
    monkeypatch.setattr("adapters.drop.settings.find_spec", lambda name: None)
    with pytest.raises(ConfigError, match=rf"pip install 'aml-hub\[{line.split()[0]}\]'"):
        parse_config(START + line, tmp_path)


@given(st.text(list("abZ09_-"), min_size=1), st.datetimes(timezones=st.just(UTC)), st.uuids())
def test_a_connection_knows_its_own_files(connection, moment, batch):
    name = events_name(connection, moment.replace(year=2028), str(batch))
    assert not is_data(name, None, connection)
    assert is_data(name, None, connection + "x")


@given(st.text(min_size=1))
def test_other_names_differ_and_keep_the_ending(name):
    names = list(islice(alternatives(name), 4))
    assert len(set(names)) == 4
    assert {each.partition(".")[2] for each in names} == {name.partition(".")[2]}


@pytest.mark.parametrize(
    ("mine", "theirs", "is_refused"),
    [
        ("", 'folder = "./in/"', True),
        ('pattern = "a-*"', 'folder = "in"\npattern = "*.csv"', True),
        ("", 'folder = "in"\npick_up = false', True),
        ("", 'folder = "other"\nmove_to = "../in"', True),
        ('pattern = "a-*"', 'folder = "in"\npattern = "b-*"', False),
        ("", 'folder = "link"', True),
        ("", 'folder = "other"', False),
    ],
)
def test_no_bank_can_take_anothers_files(tmp_path, mine, theirs, is_refused):
    (tmp_path / "link").symlink_to(tmp_path / "in")
    bank = 'institutions.bank-b = { name = "Bank B", currency = "EUR", timezone = "UTC" }'
    text = f'{bank}{START}{mine}\n[connections.other]\nadapter = "drop"\ninstitution = "bank-b"\n{theirs}'
    with pytest.raises(ConfigError, match="files of other, which are bank-b's") if is_refused else nullcontext():
        assert len(parse_config(text, tmp_path).connections) == 2
