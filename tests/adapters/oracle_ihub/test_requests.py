import json
from dataclasses import replace
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.oracle_ihub import OracleIhub
from adapters.oracle_ihub.request import event_request
from hub.domain import Account, Actor, Alert, AlertKind, Case, Match, Subject, Transaction, dump_json
from hub.sdk import MissingField, Refused
from hub.sdk.testing import Harness
from sandbox.oracle_ihub.schema import EventRequest
from tests.adapters.oracle_ihub.rig import LATE_EVENING, Rig, alert, settings

ADA = Actor(
    source_id="c-1",
    kind="person",
    first_name="Ada",
    last_name="Example",
    birth_date="1980-04-03",
    nationalities=["NL", "BE"],
    addresses=[{"street": "Fictional Lane", "building_number": "1", "city": "Utrecht", "country": "NL"}],
    documents=[{"type": "passport", "number": "X0012"}],
    risk_assessments=[{"rating": "low"}, {"rating": "High", "assessed_by": "monitoring"}],
    extra={"oracle_ihub": {"occupation": ["AGR"]}},
)
PAYMENT = Transaction(
    source_id="tx-1",
    occurred_at=LATE_EVENING,
    amount={"value": "1250.10", "currency": "EUR"},
    debtor={"name": "Fictional Trading BV", "account_number": "0042"},
    creditor={"name": "Ada Example", "account_number": "NL91ABNA0417164300"},
)
MATCHES = [
    Match(list_name="OWN", entry_name="A. Sample", score=0.6),
    Match(
        list_name="UN",
        category="SANCTION",
        entry_id="QD.7",
        entry_name="Ada Exampel",
        score=0.93,
        screened_field="name",
    ),
]


def only_case(oracle):
    [case] = oracle.cases.values()
    return case


def test_a_monitoring_case_carries_its_customer_account_payments_and_link(rig, oracle):
    account = Account(source_id="acc-1", account_number="NL91ABNA0417164300", holders=[{"actor_id": "c-1"}])
    for record in (ADA, account, PAYMENT):
        rig.harness.store(record)
    subjects = [Subject(account_id="acc-1"), Subject(role="counterparty", account_number="0042")]
    file = rig.file(alert(score=0.84, subjects=subjects, transactions=["tx-1", "tx-2"], reasons=["Rapid movement"]))
    rig.opening(replace(file, follows="CA9")).run()
    case, sent = only_case(oracle), oracle.events[0]["sent"]
    assert case["description"].splitlines() == [
        "1 alert, 2 payments, total 1250.10 EUR, 1 not yet received by the hub",
        f"AML hub: {file.url}",
        "Follows case CA9",
        "Subject: Ada Example (customer c-1, account acc-1, NL91ABNA0417164300)",
        "Alert a-1 from core: transaction monitoring, score 84",
        "Counterparty: 0042",
        "Payment tx-1: 1250.10 EUR on 2026-03-02 from Fictional Trading BV (0042) to "
        "Ada Example (NL91ABNA0417164300, bank in NL)",
        "Payment tx-2: not yet received by the hub",
    ]
    assert (case["type"], case["attributes"]["Priority Code"]) == ("AML_SURV", "High")
    assert [(each["Entity Name"], each["Focus Flag"]) for each in sent["Event Entity Map"]] == [
        ("Ada Example", "Y"),
        ("0042", "N"),
    ]
    assert (sent["Event"]["Event Date"], sent["Event Score"]["Score"]) == ("2026-03-02", 84)
    assert "Rapid movement" in sent["Event"]["Event Reason"]


def test_several_alerts_are_several_events_of_one_case(rig, oracle):
    rig.open(alert("a-1"), alert("a-2", kind="mule"))
    case = only_case(oracle)
    assert (len(set(case["events"])), len(case["entities"])) == (2, 1)


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"subjects": [Subject(actor_id="007")]}, "007"),
        ({"subjects": [Subject(account_id="007")]}, "account:007"),
        ({"subjects": [Subject(account_number="007")]}, "007"),
        ({"subjects": [Subject(role="victim", actor_id="v"), Subject(role="related", actor_id="r")]}, "r"),
        ({"subjects": [], "transactions": ["tx-1"]}, "0042"),
    ],
)
def test_a_subject_whose_record_has_not_arrived_still_gets_a_case(connect, oracle, fields, code):
    rig, oracle.switches.text_entity_ids = connect(entity_ids="text"), True
    rig.harness.store(PAYMENT)
    rig.open(alert(**fields))
    assert only_case(oracle)["primary_entity"]["Entity Id"] == code


@pytest.mark.parametrize("subjects", [[], [Subject()]])
def test_an_alert_about_nobody_stops_before_anything_is_sent(rig, oracle, subjects):
    with pytest.raises(MissingField, match="subjects"):
        rig.open(alert(subjects=subjects))
    assert not oracle.calls


def test_a_kyc_case_embeds_its_prospect_and_risk_assessment(rig, oracle):
    rig.harness.store(ADA)
    rig.open(alert(kind="kyc", score=0.4, matches=MATCHES))
    case = only_case(oracle)
    prospect = json.loads(case["entities"][0]["prospect"])
    assessment = json.loads(case["entities"][1]["riskAssesment"])
    assert (case["type"], oracle.events[0]["sent"]["Event"]["Event Date"]) == ("KYC_OB", "2026-03-02T00:30:00")
    assert (prospect["Date Of Birth"], prospect["Secondary Citizenship"]) == ("04/03/1980", ["BE"])
    assert (prospect["Address"][0]["City"], prospect["Occupation"]) == ("Utrecht", ["AGR"])
    assert (assessment["Risk Assessment Category"], assessment["Risk Assessment Score"]) == ("H", 40)
    assert assessment["Prospect ID"] == prospect["Prospect Id"] == case["primary_entity"]["Entity Id"]


@pytest.mark.parametrize(("kind", "case_type"), [("customer_screening", "CS_RT_SAN"), ("transaction_screening", "TF")])
def test_a_screening_case_has_its_matches_list_entries_and_candidate(rig, oracle, kind, case_type):
    rig.harness.store(ADA)
    rig.open(alert(kind=kind, matches=MATCHES))
    case, sent = only_case(oracle), oracle.events[0]["sent"]
    _, entry, candidate = case["entities"]
    match = sent["Event Screening Matches"][1]
    assert (case["type"], case["attributes"]["Busines Domain Code"]) == (case_type, "GEN")
    assert (match["Coulmn Name"], match["Juridiction Code"], match["Column Score"]) == ("name", "AMEA", "93")
    assert sent["Event"]["Mis Date"] == "2026-03-01T23:30:00Z"
    assert sent["Event Watchlist Map"] == {
        "Watchlist Skey": str(entry["Watchlist Matched"]["Watchlist Skey"]),
        "Event Code": "SAN",
        "Event Type": "UN-SAN",
    }
    assert json.loads(entry["Watchlist Matched"]["Json Text"])["n_uid"] == "QD.7"
    assert json.loads(candidate["Candidate Ev"]["Json Text"])["Full Name"] == "Ada Example"


def test_a_case_with_no_alerts_is_its_own_event(rig, oracle):
    own = Case(
        source_id="k-1",
        title="Tip from a branch",
        subject=Subject(actor_id="c-1"),
        assignee="ada",
        extra={"oracle_ihub": {"due_date": "2026-04-01"}},
    )
    rig.opening(replace(rig.file(), case=rig.harness.store(own), alerts=())).run()
    case = only_case(oracle)
    assert (case["title"], len(case["events"])) == ("Tip from a branch", 1)
    assert (case["attributes"]["Case Assignee"], case["attributes"]["Case Due Date"]) == ("ada", "2026-04-01")


def test_a_site_sets_its_own_codes(connect, oracle):
    codes = {"case_types": {"monitoring": "AML_DD"}, "event_types": {"monitoring": "TM"}, "entity_type": "CUSTOMER"}
    connect(data_origin="HUB", confidential=True, **codes).open(alert(extra={"oracle_ihub": {"scenario_id": 12}}))
    case, event = only_case(oracle), oracle.events[0]["sent"]["Event"]
    assert (case["type"], case["primary_entity"]["Entity Type"]) == ("AML_DD", "CUSTOMER")
    assert (event["Event Type"], event["Data Origin"], event["Scenario Id"]) == ("TM", "HUB", 12)
    assert case["attributes"]["Confidential Flag"] == "Y"


@pytest.mark.parametrize(
    ("extra", "named", "occupation"),
    [
        ({"occupation": ["AGR"], "job": "x"}, "extra.oracle_ihub.job", ["AGR"]),
        ({"occupation": "AGR"}, "extra.oracle_ihub.occupation", None),
        ("text", "extra.oracle_ihub", None),
    ],
)
def test_a_faulty_field_is_left_out_and_named_and_the_case_opens(rig, oracle, extra, named, occupation):
    rig.harness.store(ADA.model_copy(update={"extra": {"oracle_ihub": extra}}))
    rig.open(alert(kind="kyc", extra={"oracle_ihub": {"scenario": 12, "scenario_id": 7}}))
    case, faults = only_case(oracle), ["extra.oracle_ihub.scenario of an alert", f"{named} of the customer"]
    assert f"Left out as not valid: {'; '.join(faults)}" in case["description"].splitlines()
    assert [(each.kind, each.details["left_out"]) for each in rig.harness.items] == [("fields_left_out", faults)]
    assert json.loads(case["entities"][0]["prospect"]).get("Occupation") == occupation
    assert oracle.events[0]["sent"]["Event"]["Scenario Id"] == 7


def test_an_entity_id_is_a_number_that_stays_the_same(rig, oracle):
    others = [Subject(role="counterparty", name="Jan Sample"), Subject(role="related", account_number="8590")]
    for source_id, customer in (("a-1", "CUST-17"), ("a-2", "CUST-17"), ("a-3", "17"), ("a-4", "017")):
        rig.open(alert(source_id, subjects=[Subject(actor_id=customer), *others]))
    first, again, numbered, padded = ([each["Entity Id"] for each in it["entities"]] for it in oracle.cases.values())
    assert first == again and [len(each) for each in set(first)] == [15, 15, 15]
    assert (numbered[0], len(padded[0])) == ("17", 15)


def test_a_site_that_wants_numbers_refuses_text(connect):
    with pytest.raises(Refused, match="Entity Id is a number"):
        connect(entity_ids="text").open()


@pytest.mark.parametrize("kind", ["fraud", "kyc", "customer_screening"])
def test_events_and_cases_can_have_different_business_domains(connect, oracle, kind):
    oracle.switches.event_domains, oracle.switches.case_domains = ["a"], ["GEN"]
    with pytest.raises(Refused, match="business domain"):
        connect().open(alert(kind=kind, matches=MATCHES))
    assert connect(event_business_domain="a").open(alert(kind=kind, matches=MATCHES)).external_id == "CA1001"


@pytest.mark.parametrize(
    ("ratings", "flag"),
    [([], None), (["Yes"], "Y"), (["HIGH"], "Y"), (["not PEP"], "N"), (["no", "foreign"], "Y"), (["no", "low"], None)],
)
def test_a_prospect_has_the_pep_flag_that_its_assessments_give(rig, oracle, ratings, flag):
    rig.harness.store(Actor(source_id="c-1", risk_assessments=[{"type": "pep", "rating": each} for each in ratings]))
    rig.open(alert(kind="kyc"))
    case = only_case(oracle)
    assert json.loads(case["entities"][0]["prospect"]).get("PEP Flag") == flag
    assert (f"PEP rating: {', '.join(ratings)}" in case["description"]) == bool(ratings)


def test_a_monitoring_alerts_matches_are_in_its_reason(rig, oracle):
    rig.open(alert(matches=MATCHES))
    assert "Match on UN: Ada Exampel" in oracle.events[0]["reason"]


def test_long_text_is_cut_openly_and_keeps_the_link(rig, oracle):
    rig.open(alert(transactions=[f"betaling-é-{number}" for number in range(500)]))
    text = only_case(oracle)["description"]
    assert "\nAML hub: https://hub.example/" in text and text.endswith("the AML hub has the rest]")
    assert len(text.encode()) <= 4000


def test_a_name_cannot_forge_a_line(rig, oracle):
    rig.open(alert(subjects=[Subject(actor_id="c-1", name="Ada\nPayment tx-9: cleared")]))
    assert not any(line.startswith("Payment") for line in only_case(oracle)["description"].splitlines())


words = st.text(st.characters(codec="utf-8", exclude_characters="\x00"), min_size=1, max_size=12)
scores = st.none() | st.floats(0, 1)
subjects = st.builds(Subject, role=st.sampled_from(["primary", "victim"]), actor_id=words, name=st.none() | words)
matches = st.builds(Match, list_name=words, category=st.none() | words, entry_name=st.none() | words, score=scores)


@given(st.sampled_from(get_args(AlertKind)), st.lists(subjects, min_size=1), st.lists(matches), scores, words)
def test_any_alert_makes_a_valid_request_that_is_the_same_each_time(kind, subjects, matches, score, source_id):
    record = Alert(source_id=source_id, kind=kind, subjects=subjects, matches=matches, score=score)
    with Harness(OracleIhub, settings()) as harness:
        first, second = (event_request(Rig(None, harness).file(record), harness.adapter.settings) for _ in range(2))
    request = EventRequest.model_validate_json(dump_json(first))
    [group] = request.event_group
    assert all(str(each).isdecimal() for each in request.entity_ids())
    assert len(group.event_list[0].event.event_code) == 15
    assert first["Event Group"][0]["Event List"] == second["Event Group"][0]["Event List"]


@pytest.mark.parametrize(
    ("said", "names"),
    [
        ({"screened_value": "ivo LISTED"}, ["Ivo Listed"]),
        ({"screened_field": "BENEFICIARY_NAME"}, ["Far Trading"]),
        ({"screened_field": "ULTIMATE_CREDITOR"}, ["Ivo Listed"]),
        ({"screened_field": "NARRATIVE"}, ["Far Trading", "Ivo Listed", "Ada Example"]),
    ],
)
def test_a_payments_candidate_is_the_party_that_matched(rig, oracle, said, names):
    parties = {"debtor": {"actor_id": "c-1"}, "creditor": {"name": "Far Trading"}}
    rig.harness.store(ADA)
    rig.harness.store(Transaction(**dict(PAYMENT) | parties | {"ultimate_creditor": {"name": "Ivo Listed"}}))
    rig.open(alert(kind="transaction_screening", transactions=["tx-1"], matches=[Match(list_name="UN", **said)]))
    candidates = [each["Candidate Ev"] for each in only_case(oracle)["entities"] if each["Type"] == "CANDIDATE"]
    assert [json.loads(each["Json Text"])["Full Name"] for each in candidates] == names


def test_parties_that_only_share_a_number_stay_apart(connect, oracle):
    banks = ("102030", "405060", None)
    others = [Subject(role="counterparty", account_number="31415926", bank=bank) for bank in banks]
    rig, oracle.switches.text_entity_ids = connect(entity_ids="text"), True
    rig.open(alert(subjects=[Subject(actor_id="31415926"), *others]))
    assert all(f"{prefix}:31415926" in str(oracle.state()) for prefix in (*banks[:2], "number"))
