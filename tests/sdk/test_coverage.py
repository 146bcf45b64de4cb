"""No screener can leave a name out without the hub knowing."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from hub.domain import Transaction
from hub.sdk import Dossier, Screener, Site, left_out
from hub.sdk.content import passages_of
from hub.sdk.coverage import acts_as_scorer, fields_of, marked, unread_by, without_numbers

DOSSIER = Dossier(Site("vendor", "bank-a", "EUR", ZoneInfo("UTC")))


def payment(**more):
    return Transaction(source_id="p", occurred_at=datetime.now(UTC), amount={"value": "1", "currency": "EUR"}, **more)


def needed(passages):
    return [each.field for each in passages if each.is_needed]


def test_the_marked_payment_has_a_text_of_its_own_in_every_field():
    passages = [each for each in left_out(marked(Transaction), DOSSIER, None) if each.text]
    assert {without_numbers(each.field) for each in passages} == {
        it for it in fields_of(Transaction) if not it.endswith(("actor_id", "account_id"))
    }
    assert len({each.text for each in passages}) == len(passages)


@pytest.mark.parametrize(
    ("sent", "is_read"), [("c/o ALI,  baba", True), ("Alice Baba", False), (["Ali", "Baba"], False)]
)
def test_a_name_is_read_only_whole(sent, is_read):
    assert (left_out(payment(creditor={"name": "Ali Baba"}), DOSSIER, sent) == []) == is_read


@pytest.mark.parametrize(
    ("text", "holds"), [("E2E-2026-001", False), ("NOTPROVIDED", False), ("NL91 ABNA 0417", False), ("For Ivo", True)]
)
def test_a_reference_must_be_read_if_it_looks_like_words(text, holds):
    assert [it.is_needed for it in left_out(payment(references={"end_to_end_id": text}), DOSSIER, None)] == [holds]


def test_a_screener_that_does_not_say_what_it_reads_is_judged_by_its_requests():
    given = (
        payment(creditor={"name": "Bram Example"}, ultimate_creditor={"name": "Ivo Example"}, remittance="Rent"),
        DOSSIER,
    )
    screener = Screener("old")
    assert needed(unread_by(screener, passages_of(*given), given, ['{"name": "Bram Example"}'])) == [
        "ultimate_creditor.name"
    ]


@pytest.mark.parametrize(
    ("payee", "sent", "is_scorer"),
    [
        ("Bram Example", '{"name": "Bram Example"}', False),
        ("Bram Example", '{"amount": 1}', True),
        ("Bram Example", '{"name": "EXAMPLE, B."}', None),
        ("Jörg Müller", '{"name": "Joerg Mueller"}', None),
        (None, '{"names": []}', None),
    ],
)
def test_only_a_request_that_could_have_held_a_name_shows_a_scorer(payee, sent, is_scorer):
    assert acts_as_scorer((payment(creditor={"name": payee}), DOSSIER), [sent]) is is_scorer
