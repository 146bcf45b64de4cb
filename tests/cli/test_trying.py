"""`amlhub try`, which needs no server and no secret."""

import json

import pytest
import tomli_w
from typer.testing import CliRunner

from hub.cli.main import app
from hub.cli.options import CommandError
from sandbox.vendors import Vendors
from tests.screening.support import payment
from tests.support.hubs import BANK_A
from tests.support.scenes import alert

DESK = {
    "adapter": "rest",
    "institution": "bank-a",
    "url": "https://tickets.example",
    "auth": {"type": "oauth2", "token_url": "https://tickets.example/t", "client_id": "hub", "client_secret": "env:S"},
    "secret_query": {"token": "env:S"},
    "mask": ["alert.subjects.name"],
    "receive": {"hits": {"alert": '{"source_id": item.ref}'}},
    "cases": {"open": {"path": "/t", "json": '{"name": case.subject.name}', "id": "reply.number"}},
    "events": {"chat": {"path": "/c", "json": '{"text": finding.summary}'}},
}


@pytest.fixture(scope="module")
def vendors():
    with Vendors() as running:
        yield running


@pytest.fixture
def attempt(tmp_path, vendors):
    names = ("oracle_ihub", "thetaray", "lucinity", "thredd", "webhook")
    connections = {"desk": DESK, **{name: vendors.connection(name, "bank-a", "events") for name in names}}
    (config := tmp_path / "hub.toml").write_text(
        tomli_w.dumps({"institutions": {"bank-a": BANK_A}, "connections": connections})
    )

    def attempt(part, sample, *words, reply=None):
        (tmp_path / "reply").write_text(json.dumps(reply))
        line = ["try", part, "-", "--config", str(config), *words, *["--reply", str(tmp_path / "reply")] * bool(reply)]
        done = CliRunner().invoke(app, line, input=json.dumps(sample), env={"S": "hush"}, catch_exceptions=False)
        assert "hush" not in done.stdout
        return [json.loads(each) for each in done.stdout.splitlines()]

    yield attempt
    assert not any(each.calls for each in vendors.simulators.values())


def test_a_message_gives_its_records_or_the_key_at_fault(attempt):
    assert attempt("desk.hits", {"ref": 7}) == [{"type": "alert", "source_id": "7"}]
    with pytest.raises(CommandError, match=r"item 1: receive\.hits\.alert: item\.ref is missing"):
        attempt("desk.hits", {})


def test_a_record_gives_its_request_masked_and_without_secrets_and_a_reply_its_result(attempt):
    request, result = attempt("desk.cases", alert("a"), reply={"number": 12})
    assert (request["url"], request["body"]) == ("https://tickets.example/t?token=[secret]", {"name": "****"})
    assert (request["headers"]["authorization"], result) == ("[secret]", {"type": "result", "value": "12"})
    assert attempt("desk.chat", {"summary": "Look"}, "--event", "finding.created")[0]["body"] == {"text": "Look"}


@pytest.mark.parametrize(
    ("part", "sample", "shown"),
    [
        ("oracle_ihub.cases", alert("a"), "Ada Example"),
        ("thetaray.screening", payment(), "Fictional Trading BV"),
        ("thredd.scoring", payment(), "NL91ABNA0417164300"),
        ("lucinity.records", {"source_id": "c", "kind": "person", "name": "Ada Example"}, "Ada Example"),
        ("webhook", alert("a"), "alert.created"),
    ],
)
def test_it_serves_every_adapter(attempt, part, sample, shown):
    assert shown in json.dumps(attempt(part, sample)[0]["body"])
