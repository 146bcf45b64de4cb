"""Real yente with a small fictional list. Its scoring is real, while noida-db stands in for Elasticsearch."""

import json
import os
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import pytest

from adapters.yente import Yente
from adapters.yente.client import match
from adapters.yente.queries import Query
from hub.sdk import OutcomeUnknown, Refused, Unavailable
from hub.sdk.testing import Harness, check_contract, check_coverage
from sandbox.driver import eventually, free_port, plain_client
from tests.screening.support import answered, current, decide_alert, payment, policy, screen
from tests.support.hubs import QUICK

PROGRAMS = Path(os.environ.get("AMLHUB_TEST_YENTE", "absent")) / "bin"
ENTRIES = {
    "Zoran Vymyshlenny": ("Person", {"birthDate": ["1961-02-03"], "nationality": ["ru"]}),
    "Quillon Arms Trading Ltd": ("Company", {}),
    "Vymysel Kassa": ("Company", {"swiftBic": ["VYMYRUMM"], "registrationNumber": ["77123456"], "country": ["ru"]}),
    "Unindexed Kassa": ("Company", {"swiftBic": ["UNINRUMM"]}),
}


def index_identifiers(port, entry):
    """yente has Elasticsearch copy each identifier to the field that it searches. noida-db ignores that `copy_to`."""
    with plain_client(f"http://127.0.0.1:{port}") as client:
        hits = client.post("/yente-entities/_search", json={"query": {"match_all": {}}}).json()["hits"]["hits"]
        [hit] = [each for each in hits if each["_id"] == entry]
        own = hit["_source"]["properties"]
        copied = hit["_source"] | {"identifiers": own["swiftBic"] + own["registrationNumber"]}
        client.put(f"/{hit['_index']}/_doc/{entry}?refresh=true", json=copied).raise_for_status()


@pytest.fixture(scope="module")
def yente(require, tmp_path_factory):
    require((PROGRAMS / "yente").exists(), "yente, in the environment that AMLHUB_TEST_YENTE names,")
    folder, index, port = tmp_path_factory.mktemp("yente"), free_port(), free_port()
    entities = (
        {"id": f"fictional-{number}", "schema": schema, "properties": {"name": [name], "topics": ["sanction"], **more}}
        for number, (name, (schema, more)) in enumerate(ENTRIES.items())
    )
    (folder / "list.jsonl").write_text("".join(json.dumps(each) + "\n" for each in entities))
    dataset = {"name": "fictional", "title": "Fictional", "version": "1", "path": str(folder / "list.jsonl")}
    (folder / "manifest.yml").write_text(json.dumps({"datasets": [dataset]}))
    settings = {"INDEX_URL": f"http://127.0.0.1:{index}", "HOST": "127.0.0.1", "PORT": port, "DATA_PATH": folder}
    settings |= {"AUTO_REINDEX": "false", "MANIFEST": folder / "manifest.yml"}
    environment = {f"YENTE_{name}": str(value) for name, value in settings.items()}

    def start(program, *words, at):
        def answers():
            assert server.poll() is None, (folder / "log").read_text()
            with suppress(httpx.TransportError), plain_client(f"http://127.0.0.1:{at}") as client:
                return client.get("/healthz").status_code

        server = stack.enter_context(subprocess.Popen([PROGRAMS / program, *words], **quietly))
        stack.callback(server.kill)
        eventually(answers, f"{program} to start", 100)

    with ExitStack() as stack:
        log = stack.enter_context((folder / "log").open("w"))
        quietly = {"env": environment, "stdout": log, "stderr": log, "cwd": folder}
        where = ["--host", "127.0.0.1", "--elasticsearch-port", str(index), "--data-dir", folder / "index"]
        start("noida-db", "start", "--only", "elasticsearch", *where, at=index)
        subprocess.run([PROGRAMS / "yente", "reindex"], check=True, **quietly)
        index_identifiers(index, "fictional-2")
        start("yente", "serve", at=port)
        yield {"url": f"http://127.0.0.1:{port}", "dataset": "fictional"}


@pytest.fixture(scope="module")
def hub(yente, shared_stage):
    lists = {"adapter": "yente", "institution": "bank-a", **yente, **QUICK, "rescreen_hours": 1 / 3600}
    policies = {"payments": policy("lists"), "customers": policy("lists", screens="actor")}
    policies["unproven"] = policy("plain")
    plain = lists | {"rescreen_hours": 0}
    lists |= {"canary": "Zoran Vymyshlenny", "canary_bic": "VYMYRUMM"}
    return shared_stage.set_up({"lists": lists, "plain": plain}, policies=policies).serve()


pytestmark = pytest.mark.timeout(300)


@pytest.mark.parametrize(
    ("field", "more"),
    [
        ("creditor.name", {"creditor": {"name": "Zoran Vymyshlenny"}}),
        ("creditor.name", {"creditor": {"name": "Зоран Вымышленный", "birth_date": "1999-01-01"}}),
        ("ultimate_debtor.name", {"ultimate_debtor": {"name": "QUILLON ARMS TRADING LIMITED"}}),
        ("agents.0.name", {"agents": [{"role": "intermediary_agent", "name": "Quillon Arms Trading"}]}),
        ("creditor.name", {"creditor": {"name": "Harbour Example c/o Quillon Arms Trading Ltd"}}),
        ("creditor.name", {"creditor": {"name": "Zoran Vymyshlenny and Maria Example"}}),
        ("agents.0.bic", {"agents": [{"role": "creditor_agent", "bic": "VYMYRUMM"}]}),
        ("agents.0.bic", {"agents": [{"role": "creditor_agent", "bic": "VYMYRUMM123", "name": "Other Example"}]}),
        (
            "agents.0.bank_code",
            {"agents": [{"role": "creditor_agent", "bank_code": "77123456", "address": {"country": "DE"}}]},
        ),
        ("remittance", {"remittance": "Invoice 7, on behalf of Zoran Vymyshlenny, with thanks"}),
    ],
)
def test_a_listed_name_anywhere_holds_the_payment_and_its_alert_has_the_entry(hub, field, more):
    held = screen(hub, payment(**more), "payments")
    [alert] = [hub.get(f"/v1/alerts/{each}") for each in held["alert_ids"]]
    [found] = alert["matches"]
    assert (held["decision"], found["screened_field"], found["category"]) == ("hold", field, "sanction")
    assert found["entry"]["properties"]["name"] == [found["entry_name"]]


def test_a_clean_payment_is_released(hub):
    payee = {"name": "Zoran Example", "address": {"lines": ["1 Sample Street"], "city": "Utrecht", "country": "NL"}}
    bank = {"role": "creditor_agent", "bic": "EXMPDEFF"}
    assert (
        screen(hub, payment(ultimate_creditor=payee | {"name": "Bram Example"}, agents=[bank]), "payments")["decision"]
        == "release"
    )


def test_a_bank_with_only_a_bic_is_unread_until_a_canary_shows_that_bics_are_found(hub):
    bank = {"role": "creditor_agent", "bic": "UNINRUMM"}
    held = screen(hub, payment(agents=[bank]), "unproven")
    assert (held["decision"], held["alert_ids"], "agents.0.bic" in str(held)) == ("hold", [], True)
    named = bank | {"bic": "EXMPDEFF", "name": "Harbour Example"}
    assert screen(hub, payment(agents=[named]), "unproven")["decision"] == "release"


def test_a_cleared_match_stays_so_until_the_customer_changes_and_a_new_name_is_found_by_the_next_round(hub):
    def after_a_round():
        asked = hub.sql("SELECT now()")[0].now
        for _ in range(6):
            asked = eventually(
                lambda at=asked: hub.sql("SELECT succeeded_at FROM feeds WHERE succeeded_at > %s", [at])
            )[0][0]
        return hub.items("/v1/alerts", kind="customer_screening")

    customer = {"source_id": "namesake", "kind": "person", "name": "Zoran Vymyshlenny", "birth_date": "1990-05-06"}
    held = hub.post("/v1/screenings/actors?source=cards", customer)
    decide_alert(hub, held["alert_ids"][0], "not_suspicious")
    clean = hub.post("/v1/screenings/actors", {"source_id": "later", "kind": "person", "name": "Bram Example"})
    assert (len(after_a_round()), current(hub, held)["decision"], clean["decision"]) == (1, "release", "release")

    # As if the list had changed: the stored customer does, and nothing but the round is told.
    hub.sql("UPDATE actors SET data = replace(data::text, 'Bram Example', 'Quillon Arms Trading')::json")
    eventually(lambda: current(hub, clean)["decision"] == "hold", "the round to find the match")
    hub.post("/v1/actors?source=cards", customer | {"birth_date": "1961-02-03"})
    assert (answered(hub, held)["decision"], len(after_a_round())) == ("hold", 3)


@pytest.mark.parametrize(
    ("settings", "properties", "error"),
    [
        ({}, {"nmae": ["Zoran Vymyshlenny"]}, OutcomeUnknown),
        ({"dataset": "absent"}, {"name": ["Bram Example"]}, Refused),
        ({"canary": "Nobody Listed"}, {"name": ["Bram Example"]}, Unavailable),
        ({"canary_bic": "UNINRUMM"}, {"swiftBic": ["EXMPDEFF"]}, Unavailable),
    ],
)
def test_a_query_that_was_not_understood_is_never_clean(yente, settings, properties, error):
    with Harness(Yente, yente | settings, timeout=60) as harness, pytest.raises(error):
        queries = [Query("creditor.name", "LegalEntity", properties)]
        harness.work(lambda context: match(harness.adapter.settings, queries, context.http)).run()


def test_all_that_can_hold_a_record_is_read(yente):
    with Harness(Yente, yente, timeout=60) as harness:
        check_contract(harness)
        unread = {field.rpartition(".")[2] for field in check_coverage(harness, "screening")}
    assert not unread & {"name", "remittance", "purpose", "instructions", "city", "country", "bic", "number"}
