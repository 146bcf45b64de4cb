from typing import get_args, get_type_hints

import pytest
from pydantic import BaseModel

from hub.config import ConfigError
from hub.config.masking import Masking
from hub.domain import Actor, Case, Subject, Verdict
from hub.domain.identity import RECORD_CLASSES
from tests.support.banks import iban, network_alert

ADA = Actor(
    source_id="1",
    first_name="Ada",
    last_name="Example",
    birth_date="1980-02-03",
    country="NL",
    emails=["ada@mail.example"],
    documents=[{"number": "X123", "type": "passport"}],
    extra={"tax": "T-1", "pet": "cat", "tier": "gold"},
)


def masking(mask=(), drop=()):
    return Masking("connections.test", mask, drop)


def test_text_is_masked_and_other_values_are_dropped():
    paths = ["birth_date", "country", "emails", "documents.number", "phones", "extra.tax"]
    seen = masking([f"actor.{path}" for path in paths], ["actor.extra.pet"]).value(ADA)
    assert seen.model_dump(exclude_defaults=True) == {
        "source_id": "1",
        "first_name": "Ada",
        "last_name": "Example",
        "emails": ("****",),
        "documents": ({"number": "****", "type": "passport"},),
        "extra": {"tax": "****", "tier": "gold"},
    }


def test_a_dropped_name_is_not_rebuilt_from_its_parts_or_shown_on_the_case():
    hidden = masking(drop=["actor.name"])
    assert hidden.value(ADA).full_name is None
    assert hidden.value(Case(source_id="1", subject=Subject(name="Ada Example"))).subject.name is None


def test_a_network_is_masked_like_the_records_that_it_holds():
    payer, payee = iban("a", 1234), iban("b", 5678)
    alert = network_alert({payer: "11"}, [(payer, payee)])
    hidden = masking(["account.account_number", "transaction.debtor.account_number"], ["account.name"])

    seen = hidden.value(alert)

    assert payer not in seen.model_dump_json()
    [account], [payment] = seen.network.accounts, seen.network.transactions
    assert (account.source_id, payment.debtor.account_number) == ("****1234", "****1234")
    assert payment.creditor.account_number == payee
    assert hidden.value(seen) == seen


def test_a_short_account_number_shows_no_digit():
    case = Case(source_id="1", subject=Subject(account_number="12345"))
    assert masking(["case.subject.account_number"]).value(case).subject.account_number == "****"


@pytest.mark.parametrize(
    "paths", [["actor.documents", "actor.documents.type"], ["actor.documents.type", "actor.documents"]]
)
def test_the_wider_path_wins(paths):
    assert masking(drop=paths).value(ADA).documents == ()


def test_a_verdict_is_masked_in_its_event_too():
    hidden, verdict = (
        masking(["verdict.note"], ["verdict.decided_by"]),
        Verdict(outcome="suspicious", note="N", decided_by="D"),
    )
    assert hidden.event_body("verdict.recorded", verdict.model_dump()) == hidden.value(verdict).model_dump()
    assert (hidden.value(verdict).note, hidden.value(verdict).decided_by) == ("****", None)


def test_with_no_paths_nothing_is_copied():
    assert not masking()
    assert masking().value(ADA) is ADA


def paths_in(model, path):
    for name, hint in get_type_hints(model).items():
        if name in model.model_fields:
            yield f"{path}.{name}"
            for part in (hint, *get_args(hint)):
                if isinstance(part, type) and issubclass(part, BaseModel):
                    yield from paths_in(part, f"{path}.{name}")


def test_each_field_is_refused_or_leaves_a_valid_record():
    alert = network_alert({iban("a", 1): "11"}, [(iban("a", 1), iban("b", 2))])
    records = [
        ADA,
        alert,
        *alert.network.accounts,
        *alert.network.transactions,
        Case(source_id="1", subject=Subject(name="A")),
    ]
    refusals = []
    for path in (
        path for name, model in RECORD_CLASSES.items() for path in paths_in(model, name) if path.count(".") < 3
    ):
        try:
            hidden = masking([path])
        except ConfigError as error:
            refusals.append(str(error))
            continue
        for seen in map(hidden.value, records):
            assert type(seen).model_validate(seen.model_dump()) == seen
    assert all("cannot do without" in refusal for refusal in refusals)
