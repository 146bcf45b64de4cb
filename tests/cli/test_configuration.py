"""Every mistake in a configuration is refused by the key at fault."""

import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hub.cli.main import app
from hub.config import ConfigError, parse_config

BANK = '[institutions.bank-a]\nname = "Bank A"\ncurrency = "EUR"\ntimezone = "Europe/Amsterdam"\n'
HOOK = '[connections.archive]\nadapter = "webhook"\ninstitution = "bank-a"\nsecret = "env:HOOK"\nurl = "https://a.example"\n'
ROUTE = '[[routes]]\nname = "all"\ninstitution = "bank-a"\non = "alert.created"\nto = ["archive"]\n'
GOOD = BANK + HOOK + ROUTE


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (GOOD.replace("currency", "curency"), "institutions.bank-a.curency: unknown key"),
        (GOOD.replace("EUR", "EURO"), "institutions.bank-a.currency: not an ISO 4217"),
        (GOOD.replace("Europe/Amsterdam", "Mars/Olympus"), "institutions.bank-a.timezone: "),
        (GOOD.replace("url =", "ulr ="), "connections.archive.ulr: unknown key"),
        (GOOD.replace("adapter =", "adaptor ="), "connections.archive.adapter: is required"),
        (GOOD.replace('"webhook"', '"webhok"'), "connections.archive.adapter: no adapter of this name"),
        (GOOD.replace("env:HOOK", "hunter2-in-plain"), "connections.archive.secret: a secret must be a reference"),
        (GOOD.replace("https:", "http:"), "connections.archive.url: plain http is for loopback"),
        (BANK + HOOK + "retry = { attemps = 3 }", "connections.archive.retry.attemps: unknown key"),
        (BANK + HOOK + 'auth = { type = "basic", usernme = "x" }', "connections.archive.auth.usernme: unknown key"),
        (BANK + HOOK + 'auth = { type = "mtls" }', "connections.archive.auth: mtls needs tls.cert"),
        (BANK + HOOK.replace("archive", "core"), "connections.core: this name is reserved"),
        (GOOD + "wen = 'true'", "routes[0].wen: unknown key"),
        (GOOD + "when = 'alert.score >='", "routes[0].when: not valid CEL"),
        (GOOD + "when = 'alert.scor > 0.5'", "routes[0].when: alert has no field scor"),
        (GOOD + "when = 'case.kind == \"kyc\"'", "routes[0].when: there is no variable case"),
        (GOOD + "gather_seconds = 5", "routes[0].gather_seconds: only a route to a case manager"),
        (GOOD.replace("alert.created", "alert.raised"), "routes[0].on: there is no event alert.raised"),
        (GOOD.replace('["archive"]', '["archiv"]'), "routes[0].to: there is no connection archiv"),
        (GOOD + ROUTE, "routes[1].name: another route is named all"),
        (GOOD + "[polices]", "polices: unknown key"),
        (GOOD + "= 1", "not valid TOML"),
    ],
)
def test_a_mistake_names_its_key(text, problem):
    with pytest.raises(ConfigError) as refusal:
        parse_config(text, Path())
    assert any(each.startswith(problem) for each in refusal.value.problems), refusal.value.problems
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("setting", ['url = "http://127.0.0.1:1"', 'url = "http://a.example"\nallow_http = true'])
def test_plain_http_is_for_loopback_or_for_those_who_ask(setting):
    assert parse_config(GOOD.replace('url = "https://a.example"', setting), Path()).connections["archive"]


def test_a_missing_secret_is_named(monkeypatch):
    monkeypatch.delenv("HOOK", raising=False)
    with pytest.raises(ConfigError, match="connections.archive.secret: the environment variable HOOK is not set"):
        parse_config(GOOD, Path()).check_secrets()


def test_init_writes_what_check_accepts_with_its_examples_switched_on_too(tmp_path, monkeypatch):
    path, runner = tmp_path / "hub.toml", CliRunner()
    assert runner.invoke(app, ["init", "--config", str(path)]).exit_code == 0
    assert runner.invoke(app, ["check", "--config", str(path)]).exit_code == 0
    assert runner.invoke(app, ["init", "--config", str(path)]).exit_code == 1

    config = parse_config(re.sub(r"^# (?=\[|\w+ = )", "", path.read_text(), flags=re.MULTILINE), tmp_path)
    assert list(config.connections) == ["archive"] and config.routes


def test_check_reports_what_adapters_assume(tmp_path, monkeypatch):
    monkeypatch.setenv("KEY", "a key")
    lucinity = 'adapter = "lucinity"\ninstitution = "bank-a"\nurl = "https://l.example"\n'
    lucinity += 'auth = { type = "api_key", key = "env:KEY" }'
    (path := tmp_path / "hub.toml").write_text(f"{BANK}[connections.cases]\n{lucinity}")
    assert "assumed: cases: create_case: " in CliRunner().invoke(app, ["check", "--config", str(path)]).output


def test_check_says_what_a_policy_leaves_unread(tmp_path, monkeypatch):
    monkeypatch.setenv("KEY", "a key")
    text = f"""{BANK}[connections.lists]
        adapter = "lucinity"
        institution = "bank-a"
        url = "https://l.example"
        auth = {{ type = "api_key", key = "env:KEY" }}
        mask = ["transaction.creditor.name"]
        [policies.payments]
        institution = "bank-a"
        ask = "lists"
        allow_unread = ["purpose"]
    """
    (path := tmp_path / "hub.toml").write_text(text)
    output = CliRunner().invoke(app, ["check", "--config", str(path)]).output
    assert re.search(r"unread: payments: held if present: .*creditor\.name.*ultimate_creditor\.\*", output)
    assert "unread: payments: allowed: purpose\n" in output
    with pytest.raises(ConfigError, match="allow_unread: porpoise is no screened field"):
        parse_config(text.replace("purpose", "porpoise"), tmp_path)
