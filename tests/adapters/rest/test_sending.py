"""Verdicts, events and screenings, and the mistakes that a configuration can hold."""

from pathlib import Path
from urllib.parse import parse_qs, unquote

import pytest
import tomli_w
from aiohttp import web
from hypothesis import given
from hypothesis import strategies as st

from hub.config import ConfigError, parse_config
from hub.domain import Alert, Transaction, Verdict
from hub.sdk import NotSent, OutcomeUnknown, Refused, Uncertain
from hub.sdk.testing import check_coverage
from sandbox.faults import Fault
from tests.support.hubs import BANK_A
from tests.support.scenes import payment_to

SCREENING = {
    "path": "/check",
    "json": '{"names": texts.map(each, each.text)}',
    "hit": 'reply.result == "MATCH"',
    "clean": 'reply.result == "CLEAR"',
    "score": 'get(reply, "score")',
    "alert": '{"matches": reply.lists.map(name, {"list_name": name})}',
}


def send_event(harness, record):
    return harness.work(harness.service("out").send, harness.event(harness.store(record)))


@given(
    st.text(st.characters(codec="utf-8", min_codepoint=1), min_size=1, max_size=12).filter(lambda it: it.strip(". "))
)
def test_a_value_stays_a_value_wherever_it_goes(connect, system, text):
    value = '{"v": alert.title}'
    request = {"path": "/a/{alert.title}/b?fixed=1&w={alert.title}", "query": value, "headers": value, "form": value}
    send_event(connect(events={"out": request}), Alert(source_id="a", title=text)).run()
    seen = system.requests[-1]
    assert [unquote(each) for each in seen.path.split("/")] == ["", "a", text, "b"]
    assert (dict(seen.query), parse_qs(seen.body.decode())) == ({"fixed": "1", "w": text, "v": text}, {"v": [text]})
    assert seen.headers["v"].isascii() and seen.headers["v"].isprintable()


@pytest.mark.parametrize("title", [None, "..", ""])
def test_a_path_with_a_value_missing_is_not_called(connect, system, title):
    with pytest.raises(Refused, match=r"events\.out\.path"):
        send_event(connect(events={"out": {"path": "/a/{alert.title}"}}), Alert(source_id="a", title=title)).run()
    assert system.requests == []


def test_an_amount_leaves_exactly_as_text_as_a_number_or_in_minor_units(connect, system, monkeypatch):
    monkeypatch.setenv("TOKEN", "hush")
    body = "[transaction.amount.value, number(data.amount.value), minor_units(transaction.amount), event.type]"
    harness = connect(events={"out": {"path": "/x", "json": body}}, secret_query={"t": "env:TOKEN"}, headers={"v": "2"})
    amount = {"value": "9007199254740993.10", "currency": "EUR"}
    send_event(harness, Transaction(**payment_to("x", "p", amount=amount))).run()
    [seen] = system.requests
    assert seen.body == b'["9007199254740993.10",9007199254740993.10,900719925474099310,"transaction.created"]'
    assert (seen.query["t"], seen.headers["v"]) == ("hush", "2")


@pytest.mark.parametrize(
    ("more", "is_repeated"),
    [({}, False), ({"method": "PATCH"}, False), ({"method": "PUT"}, True), ({"repeat_safe": True}, True)],
)
def test_a_post_is_not_repeated_unless_the_configuration_says_so(connect, system, more, is_repeated):
    harness = connect(verdicts={"path": "/v", "json": '{"is": verdict.outcome, "key": key}', **more})
    system.faults.active.append(Fault(kind="lose_reply", times=1))
    work = harness.feedback(harness.store(Alert(source_id="a"), "vendor"), Verdict(outcome="suspicious"))
    with pytest.raises(OutcomeUnknown if is_repeated else Uncertain):
        work.run()
    if is_repeated:
        work.run()
    assert [each.json for each in system.requests] == [{"is": "suspicious", "key": work.id}] * (1 + is_repeated)


def test_a_refusal_inside_a_200_is_one_and_a_verdict_can_be_kept_back(connect, system):
    harness = connect(
        verdicts={"path": "/v", "json": "{}", "ok": "reply.ok", "when": 'verdict.outcome == "suspicious"'}
    )
    alert, system.answer = harness.store(Alert(source_id="a"), "vendor"), lambda request: {"ok": False}
    with pytest.raises(Refused, match=r"verdicts\.ok is false"):
        harness.feedback(alert, Verdict(outcome="suspicious")).run()
    reversal = harness.feedback(alert, Verdict(outcome="not_suspicious"), previous=Verdict(outcome="suspicious"))
    assert reversal.run() == NotSent("verdicts.when is false", needs_attention=True)


def screen(harness):
    held = harness.store(Transaction(**payment_to("x", "p")))
    return harness.work(harness.service("screening").transaction, held, harness.dossier()).run()


@pytest.mark.parametrize(("more", "lists"), [({"lists": ["UN"]}, ["UN"]), ({}, [])])
def test_a_hit_raises_its_alert_even_if_the_details_cannot_be_read(connect, system, more, lists):
    system.answer = lambda request: {"result": "MATCH", "score": 0.9, **more}
    answer = screen(harness := connect(screening={"transaction": SCREENING}))
    [alert] = harness.items
    assert (answer.hit, answer.score, alert.transactions, alert.kind) == (True, 0.9, ("p",), "transaction_screening")
    assert ([each.list_name for each in alert.matches], bool(alert.warnings)) == (lists, not lists)


@pytest.mark.parametrize("answer", [{"result": "ERROR"}, {}, [], web.Response(text="<html>")])
def test_a_reply_that_is_not_known_to_be_clean_is_no_answer(connect, system, answer):
    system.answer = lambda request: answer
    with pytest.raises(OutcomeUnknown):
        screen(connect(screening={"transaction": SCREENING | {"repeat_safe": True}}))


def test_what_a_mapping_leaves_out_is_unread(connect, system):
    system.answer = lambda request: {"result": "CLEAR"}
    whole = check_coverage(connect(screening={"transaction": SCREENING, "actor": SCREENING}), "screening")
    payee = {"transaction": SCREENING | {"json": "[transaction.creditor.name]"}}
    assert not [field for field in whole if field.endswith(("name", "remittance"))]
    assert {"ultimate_creditor.name", "remittance"} <= set(check_coverage(connect(screening=payee), "screening"))


@pytest.mark.parametrize(
    ("tables", "problem"),
    [
        ({"verdicts": {"json": "verdict.outcom"}}, "x.verdicts.json: verdict has no field outcom"),
        ({"verdicts": {"path": "/{case.id}"}}, "x.verdicts.path: there is no variable case"),
        ({"verdicts": {"path": "https://elsewhere.example"}}, "x.verdicts.path: must be a path beneath url"),
        ({"receive": {"in": {"alert": "lowercase(item.a)"}}}, "x.receive.in.alert: there is no function lowercase"),
        ({"receive": {"in": {"alert": "{"}}}, "x.receive.in.alert: not valid CEL"),
        ({"receive": {"in": {"case_status": "item"}}}, "case_status needs cases.status"),
        ({"poll": {"in": {"alert": "item", "mark": {"value": "item.at"}}}}, "does not use the mark"),
        ({"screening": {"actor": {"hit": "reply.hit"}}}, "x.screening.actor.clean: is required"),
    ],
)
def test_a_mistake_is_named_by_its_key(tables, problem):
    connection = {"adapter": "rest", "institution": "bank-a", "url": "https://system.example", **tables}
    with pytest.raises(ConfigError) as error:
        parse_config(tomli_w.dumps({"institutions": {"bank-a": BANK_A}, "connections": {"x": connection}}), Path())
    assert problem in str(error.value)


def test_hits_to_which_the_system_gives_one_id_stay_apart_and_a_verdict_names_that_id(connect, system):
    system.answer = lambda request: {"result": "MATCH", "id": 7}
    screening = {"transaction": SCREENING | {"alert": '{"source_id": reply.id}'}}
    harness = connect(screening=screening, verdicts={"path": "/v/{alert.source_id}", "method": "PUT"})
    screen(harness), screen(harness)
    assert [each.external_id for each in harness.stored(Alert)] == ["7", "7"]
    harness.feedback(harness.stored(Alert)[0], Verdict(outcome="suspicious")).run()
    assert system.requests[-1].path == "/v/7"
