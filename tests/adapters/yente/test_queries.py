"""What is asked, and when a match is the same one as before."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.yente import Yente
from adapters.yente.alerts import alerts_on
from adapters.yente.client import Result
from adapters.yente.queries import queries_for
from hub.domain import Actor, Transaction
from hub.sdk import left_out
from hub.sdk.coverage import marked
from hub.sdk.testing import Harness
from tests.sdk.test_coverage import DOSSIER, payment

ENTRY = {"id": "e-1", "score": 0.9, "properties": {"name": ["Listed Example", "L. Example"], "modifiedAt": ["2026"]}}


@pytest.mark.parametrize("kind", [Transaction, Actor])
def test_nothing_that_would_hold_a_record_is_left_out(kind):
    sent = [dict(each.properties) for each in queries_for(marked(kind), DOSSIER)]
    assert [each.field for each in left_out(marked(kind), DOSSIER, sent) if each.is_needed and each.text] == []


@given(*[st.lists(st.sampled_from(["rent", "for", "7", "May,", "/RFB/"]), max_size=6)] * 2)
def test_a_name_in_a_text_is_asked_apart_from_its_neighbours(before, after):
    queries = queries_for(payment(remittance=" ".join([*before, "Listed", "Example", *after])), DOSSIER)
    [names] = [each.properties["name"] for each in queries if "Listed Example" in each.properties.get("name", ())]
    assert {len(name.split()) for name in names} == {2}


@pytest.mark.parametrize(
    ("settings", "unread"), [({}, ["agents.0.bic", "agents.1.bic"]), ({"canary_bic": "VYMYRUMM"}, [])]
)
def test_a_bic_that_is_all_there_is_of_one_bank_needs_the_canary_though_another_has_it_too(settings, unread):
    bank = {"role": "creditor_agent", "bic": "EXMPDEFF"}
    record = payment(agents=[bank | {"role": "debtor_agent", "name": "Harbour Example"}, bank])
    with Harness(Yente, {"url": "https://lists.example", **settings}) as harness:
        read = harness.service("screening").reads(record, DOSSIER)
    assert [each.field for each in left_out(record, DOSSIER, read) if each.is_needed] == unread


def alert_id(entry=ENTRY, **customer):
    actor = Actor(**{"source_id": "c", "name": "Listed Example", **customer})
    queries = queries_for(actor, DOSSIER)
    [alert] = alerts_on(actor, queries, [[Result.model_validate(entry)]] * len(queries))
    return alert.source_id


def test_a_match_is_a_new_one_only_when_the_customer_or_the_entry_has_changed():
    touched = ENTRY | {"score": 0.8, "properties": {"modifiedAt": ["2027"], "name": ["L. Example", "Listed Example"]}}
    assert alert_id() == alert_id(touched) == alert_id(emails=["ada@bank.example"])
    grown = ENTRY | {"properties": ENTRY["properties"] | {"birthDate": ["1961"]}}
    assert len({alert_id(), alert_id(grown), alert_id(birth_date="1961-02-03"), alert_id(source_id="d")}) == 4
