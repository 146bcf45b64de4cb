"""Many banks from one template and a file for each."""

import re
from pathlib import Path

import pytest

from hub.config import ConfigError, load_config, parse_config
from sandbox.rehearsal import write_site
from sandbox.vendors import Vendors

PAGE = (Path(__file__).parents[2] / "docs" / "central-bank.md").read_text("utf-8").partition("### Many banks alike")[2]
MAIN, BANK_C = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)[:2]
BANK_D = '[institutions.bank-d]\nname = "Bank D"\ntemplate = "member"\ncurrency = "GBP"\n'
SCREENING = """
[templates.screens.connections.lists]
adapter = "thetaray"
screening = { url = "https://screening.example", client_secret = "env:SECRET" }
[templates.screens.policies.payments]
ask = "lists"
if_missing = { lists = "block" }
rules = [{ name = "hit", when = "answers.lists.hit", decision = "block" }]
"""


def load(folder, main=MAIN, **banks):
    (folder / "banks").mkdir(exist_ok=True)
    for name, text in {"c": BANK_C, **banks}.items():
        (folder / "banks" / f"{name}.toml").write_text(text)
    (folder / "hub.toml").write_text(main)
    return load_config(folder / "hub.toml")


def test_each_bank_gets_its_own_copy_with_its_own_changes(tmp_path):
    own_route = '[[routes]]\nname = "archive"\ninstitution = "bank-d"\nwhen = "false"\n'
    config = load(tmp_path, d=BANK_D + own_route)
    c, d = (config.connections[f"bank-{each}-archive"] for each in "cd")
    assert (c.settings.timeout_seconds, d.settings.timeout_seconds, d.institution) == (10, 30, "bank-d")
    assert (d.urls, repr(d.secrets[0][1])) == (["https://archive.example/bank-d"], "env:BANK_D_ARCHIVE_SECRET")
    assert [each.currency for each in config.institutions.values()] == ["EUR", "GBP"]
    routes = [(each.institution, each.to, each.when) for each in config.file.routes]
    assert routes == [("bank-c", ("bank-c-archive",), None), ("bank-d", ("bank-d-archive",), "false")]


def test_the_stored_text_is_whole_and_changes_with_any_file(tmp_path):
    config = load(tmp_path)
    assert load(tmp_path, d=BANK_D).digest != config.digest == parse_config(config.text, Path("/nowhere")).digest


def test_a_shared_policy_asks_the_banks_own_vendor(tmp_path):
    config = load(tmp_path, MAIN + SCREENING, d=BANK_D.replace('"member"', '["member", "screens"]'))
    [(name, policy)] = config.policies.items()
    assert (name, policy.rules[0].reads) == ("bank-d-payments", ("bank-d-lists",))
    assert policy.settings.if_missing == {"bank-d-lists": "block"}


@pytest.mark.parametrize(
    ("main", "bank", "problem"),
    [
        (MAIN, BANK_C, "d.toml: institutions.bank-c: another file has this too"),
        (MAIN, "[hub]", "d.toml: hub: unknown key"),
        (MAIN, "name =", "d.toml: not valid TOML"),
        (MAIN, BANK_D.replace("member", "membre"), "institutions.bank-d.template: there is no template membre"),
        (MAIN.replace("banks/", "bank/"), "", "include: no file matches bank/*.toml"),
        (MAIN.replace('to = "archive"', 'to = "archiv"'), "", "routes[archive of bank-c].to: there is no connection"),
        (
            MAIN,
            BANK_D + '[connections.bank-d-archive]\ninstitution = "bank-c"',
            "institutions.bank-d.template: it gives",
        ),
    ],
)
def test_a_mistake_names_its_file_or_key(tmp_path, main, bank, problem):
    with pytest.raises(ConfigError, match=re.escape(problem)):
        load(tmp_path, main, d=bank)


def test_the_sandbox_writes_a_central_banks_configuration(tmp_path):
    with Vendors() as vendors:
        config = load_config(write_site(vendors, tmp_path, "http://127.0.0.1:8000", banks=30))
    config.check_secrets()
    assert (len(config.institutions), len(config.connections), len(config.file.routes)) == (31, 91, 30)
