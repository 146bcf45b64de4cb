import uuid
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.thetaray.screening.ids import RequestId, actor_id, customer_id
from hub.sdk import MissingField, Refused
from tests.adapters.thetaray.support import IBAN, ask, customer, payment

LISTED = {"name": "Sanctioned Holdings"}
BANK = {"bic": "TESTNL2A"}
HIDING_PLACES = {
    "ultimate creditor": {"ultimate_creditor": LISTED},
    "nameless party": {"initiating_party": {"other_lines": ["for Sanctioned Holdings"]}},
    "other lines": {"debtor": {"name": "Ada Example", "other_lines": ["c/o Sanctioned Holdings"]}},
    "remittance": {"remittance": "for Sanctioned Holdings"},
    "instructions": {"instructions": "via Sanctioned Holdings"},
    "creditor agent": {"agents": [{"role": "creditor_agent", **LISTED}]},
    "forwarding agent": {"agents": [{"role": "forwarding_agent", **LISTED}]},
    "fourth intermediary": {
        "agents": [{"role": "intermediary_agent", **each} for each in (BANK, BANK, BANK, LISTED)],
    },
    "cover payment": {"underlying": {"debtor": {"name": "Ada Example"}, "creditor": LISTED}},
}


def sent(harness, sim, record):
    ask(harness, record).run()
    return list(sim.screening.requests.values())[-1]


@pytest.mark.parametrize("form", ["generic", "mt"])
def test_no_name_in_a_payment_goes_unscreened(connect, form):
    harness = connect(screening={"form": form})
    assert not ask(harness, payment()).run().hit
    assert [place for place, more in HIDING_PLACES.items() if not ask(harness, payment(**more)).run().hit] == []


def test_the_generic_form(harness, sim):
    agents = [{"role": role, **BANK} for role in ("debtor_agent", "intermediary_agent", "intermediary_agent")]
    extra = {"thetaray": {"profile": "STRICT", "parties": {"creditor": {"screeningEntityType": "vessel"}}}}
    body = sent(harness, sim, payment(amount="90071992547409.93", agents=agents, extra=extra))
    assert (body["transactionAmount"], body["transactionDate"]) == (Decimal("90071992547409.93"), "2026-03-02")
    assert [agent["agentType"] for agent in body["agents"]] == [
        "DebtorAgent",
        "IntermediaryAgent1",
        "IntermediaryAgent2",
    ]
    debtor, creditor = body["parties"]
    assert debtor == {"partyId": IBAN, "partyType": "Debtor", "fullName": "Ada Example", "account": {"IBAN": IBAN}}
    assert (creditor["screeningEntityType"], body["profile"]) == ("vessel", "STRICT")


def test_an_address_part_that_does_not_fit_goes_whole_as_a_line(harness, sim):
    debtor = {"name": "Ada Example", "address": {"building_number": "12, second floor", "city": "Utrecht"}}
    party = sent(harness, sim, payment(debtor=debtor))["parties"][0]
    assert (party["address"], party["addressLine"]) == ({"city": "Utrecht"}, "12, second floor, Utrecht")


def test_a_party_without_a_name_takes_its_actors(harness, sim):
    harness.store(customer("7", "Bea Example"))
    assert sent(harness, sim, payment(debtor={"actor_id": "7"}))["parties"][0]["fullName"] == "Bea Example"


def test_a_company_has_no_fields_of_a_person(harness, sim):
    company = customer(kind="organisation", nationalities=["NL"], registered_on="2001-02-03", **BANK)
    data = sent(harness, sim, company)["requestData"]
    assert (data["type"], data["datesOfRegistry"], "nationalities" in data) == ("company", ["2001-02-03"], False)


@pytest.mark.parametrize(
    ("record", "error", "message"),
    [
        (payment(creditor="x" * 256), Refused, "creditor.name is longer"),
        (payment(creditor=None), MissingField, "creditor.name"),
        (payment(extra={"thetaray": {"profil": "x"}}), Refused, "extra.thetaray: profil: unknown field"),
        (customer(name="x" * 256), Refused, "name is longer"),
        (customer(addresses=[]), MissingField, "addresses"),
        (customer(kind=None), MissingField, "kind"),
        (customer("7" * 201), Refused, "source_id is too long"),
    ],
)
def test_nothing_is_shortened_or_invented(harness, sim, record, error, message):
    with pytest.raises(error, match=message):
        ask(harness, record).run()
    assert not sim.calls


@given(st.text(st.characters(codec="utf-8"), min_size=1, max_size=60) | st.text("_5F~-%", min_size=1, max_size=400))
def test_a_request_id_is_legal_and_gives_back_its_record_or_nothing(source_id):
    text = str(RequestId.new("payment", source_id, str(uuid.UUID(int=1))))
    assert 20 <= len(text) <= 200
    assert RequestId.parse(text).source_id in ((source_id,) if len(source_id) < 13 else (source_id, None))


@given(st.sampled_from(["", "amlhub-customer-ref-"]), st.text(min_size=1, max_size=100))
def test_a_customer_id_is_legal_and_reversible(prefix, rest):
    assert len(customer_id(prefix + rest)) >= 20
    assert actor_id(customer_id(prefix + rest)) == prefix + rest
