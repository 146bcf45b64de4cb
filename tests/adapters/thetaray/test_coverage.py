from dataclasses import replace

import pytest

from hub.domain import Alert, Transaction
from hub.sdk.coverage import without_numbers
from hub.sdk.testing import check_coverage
from sandbox.thetaray.rules.engine import FLOW
from tests.adapters.thetaray.support import ask, payment

DETAILS = ("scheme", "message_type", "clearing_system", "birth_date", "type", "issuer", "country", "actor_id")
OF_AN_ACTOR = {"associates.name", "bic", "emails", "phones", "registered_on"}


@pytest.mark.parametrize("form", ["generic", "check_and_monitor", "mt"])
def test_each_form_leaves_only_details_of_a_payment_unread(connect, form):
    unread = set(map(without_numbers, check_coverage(connect(screening={"form": form}), "screening")))
    assert {field for field in unread if not field.endswith(DETAILS)} == OF_AN_ACTOR


def test_the_kit_fails_a_screener_that_claims_more_than_it_sends(harness):
    boasting = replace(harness.service("screening"), reads=lambda record, dossier: record.model_dump())
    harness.offers.services["screening"] = boasting
    with pytest.raises(AssertionError, match=r"never sent: .*scheme"):
        check_coverage(harness, "screening")


def sent(harness, sim, **changes):
    ask(harness, Transaction(**dict(payment("tx-1")) | changes)).run()
    return list(sim.screening.requests.values())


def test_a_birthplace_goes_in_its_parts_also_without_a_date(harness, sim):
    [request] = sent(harness, sim, debtor={"name": "Ada Example", "birth_place": "HOMS, SY"})
    assert request["parties"][0]["identification"]["placesOfBirth"] == [{"city": "HOMS", "country": "SY"}]


@pytest.mark.parametrize("field", ["bank_code", "lei"])
def test_a_banks_code_that_has_no_screened_field_goes_in_a_narrative(harness, field):
    agent = {"role": "creditor_agent", "name": "Example Bank", field: "SANCTIONED1"}
    assert ask(harness, payment(agents=[agent])).run().hit


def test_a_cover_banks_entity_type_does_not_narrow_its_customers(harness, sim):
    customers = {"debtor": {"name": "Far Payer"}, "creditor": {"name": "Far Payee"}}
    extra = {"thetaray": {"parties": {"debtor": {"screeningEntityType": "organization"}}}}
    requests = sent(harness, sim, underlying=customers, extra=extra)
    assert [each["parties"][0].get("screeningEntityType") for each in requests] == ["organization", None]


def test_an_alert_that_thetaray_failed_to_create_is_a_finding(harness, sim):
    ask(harness, payment("tx-1", creditor="Sanctioned Holdings")).run()
    next(iter(sim.screening.alerts.held.values()))["failed"] = True
    [finding] = harness.poll("screening_statuses")
    assert (finding.kind, finding.record_ids) == ("alert_creation_failed", (harness.stored(Alert)[0].id,))


def test_a_closure_in_the_alert_tables_decides_a_real_time_alert(harness):
    trigger = {"evaluationFlowId": FLOW, "primaryKeySet": {"transaction_id": "tx-1"}}
    row = {
        "id": "1",
        "isclosed": True,
        "resolutioncode": "Suspicious",
        "triggers": [trigger],
        "updatedate": "2026-03-01",
    }
    assert {each.alert for each in harness.receive("alert_tables", [row])} == {"rule/tx-1"}
