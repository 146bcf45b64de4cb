from decimal import Decimal

import pytest

from hub.sdk import Refused, Uncertain
from sandbox.faults import Fault
from sandbox.lucinity import WEBHOOK_SECRET
from tests.adapters.lucinity.story import customer, opening, payment

BATCH = {"close_of_business_date": "2026-03-01", "line_of_business": "INDIVIDUAL", "process_type": "AML"}


@pytest.fixture
def call(hub):
    return lambda command, **params: hub.command(command, params).run()


def test_records_and_their_details(hub, vendor, call):
    customer(hub)
    hub.store(payment())
    for kind, source_id in (("actor", "ada"), ("account", "acc-1"), ("transaction", "tx-1")):
        assert call(f"add_{kind}", id=source_id) == {"id": source_id, "version": 1}
    call("add_extended_info", id="ada", loans_balance_lcy="10.10", numberOfLoans=1)
    assert call("get_extended_info", id="ada") == {
        "actorId": "ada",
        "loansBalanceLcy": Decimal("10.10"),
        "numberOfLoans": 1,
    }
    assert call("get_actor", id="ada")["name"] == "Ada Example"
    assert call("get_transaction", id="tx-1")["amount"]["value"] == Decimal("1250.10")
    call("add_exclusion", id="ada", exclusion_type="SUPPRESSED")
    [signal] = call("list_suppressed_signals", start_date="2026-03-01", end_date="2026-03-01")["items"]
    assert signal["actor_id"] == "ada"
    with pytest.raises(Refused, match="no actor"):
        call("add_actor", id="nobody")


def test_cases_and_reports(hub, vendor, call):
    customer(hub)
    case_id = opening(hub).run()
    [observation] = vendor.casework.observations
    vendor.casework.give_feedback(observation, "SUSPICIOUS")
    assert call("update_case", id=case_id, communications=[{"id": "mail-1"}])["communicationIds"] == ["mail-1"]
    assert call("get_observation", id=observation)["caseId"] == case_id
    assert len(call("get_observation_feedback", start_date="2020-01-01", end_date="2999-01-01")) == 1
    period = {"start_date": "2020-01-01T00:00:00", "end_date": "2999-01-01T00:00:00+01:00"}
    assert len(call("list_audit_logs", case_id=case_id, limit=1, offset=0, all_pages=True, **period)["items"]) == 2


def test_paging(call):
    for number in range(5):
        call("create_channel_location", id=f"atm-{number}", type="ATM", address={"country": "NLD"})
    one = call("list_channel_locations", limit=2, offset=1, filter_type="ATM")
    rest = call("list_channel_locations", limit=2, offset=one["next_offset"], all_pages=True)
    assert [each["id"] for each in one["items"] + rest["items"]] == ["atm-1", "atm-2", "atm-3", "atm-4"]
    assert rest["next_offset"] is None


def test_only_admins_see_a_webhooks_secret(hub, call):
    work = hub.command("create_webhook", {"name": "hub", "url": "https://hub.example/events"})
    made = work.run()
    assert made["secret"] == WEBHOOK_SECRET
    assert WEBHOOK_SECRET not in repr([work.progress, call("list_webhooks"), call("get_webhook", id=made["id"])])
    assert all(hub.offers.commands[f"{verb}_webhook"].admin_only for verb in ("create", "update", "delete"))
    assert call("update_webhook", id=made["id"], status="INACTIVE")["status"] == "INACTIVE"
    with pytest.raises(ValueError, match="at least one field"):
        call("update_webhook", id=made["id"])
    call("delete_webhook", id=made["id"])
    assert call("list_webhooks") == []


def test_segmentation(call):
    category = call("create_category", name="Turnover")["id"]
    group = call("create_group", category_id=category, name="Small")["id"]
    call("update_category", id=category, description="Yearly")
    call("update_group", id=group, name="Tiny")
    actors = [f"actor-{number}" for number in range(1500)]
    assert len(call("add_group_actors", id=group, actor_ids=actors)) == 1500
    call("remove_group_actors", id=group, actor_ids=actors[:1])
    assert call("list_group_actors", id=group, limit=1000, all_pages=True)["items"] == actors[1:]
    assert call("list_category_actors", id=category, limit=1)["items"] == ["actor-1"]
    assert call("list_actor_groups", id="actor-1")["items"] == [group]
    assert call("list_categories")["items"] == [call("get_category", id=category)]
    assert call("list_category_groups", id=category)["items"] == [call("get_group", id=group)]
    assert (call("get_category", id=category)["description"], call("get_group", id=group)["name"]) == ("Yearly", "Tiny")
    with pytest.raises(Refused, match="taken"):
        call("create_category", name="Turnover")


def test_a_batch_is_never_started_twice(hub, vendor):
    vendor.faults.active.append(Fault(kind="lose_reply", times=1))
    work = hub.command("initialize_batch", BATCH)
    for _ in range(2):
        with pytest.raises(Uncertain):
            work.run()
    assert [batch["closeOfBusinessDate"] for batch in vendor.data.batches] == ["2026-03-01"]


def test_the_probe_only_reads(hub, vendor):
    hub.work(hub.offers.probes["api"].run).run()
    assert list(vendor.calls) == ["GET /api/channel_locations"]


@pytest.mark.parametrize(("route", "asked"), [("/v9/{id}", "GET /v9/ada"), ("POST /v9/{id}", "POST /v9/ada")])
def test_an_assumed_route_can_be_corrected(connect, vendor, route, asked):
    with pytest.raises(Refused, match="404"):
        connect(paths={"get_actor": route}).command("get_actor", {"id": "ada"}).run()
    assert list(vendor.calls) == [asked]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"paths": {"get_actors": "/x"}}, "not an operation"),
        ({"paths": {"get_actor": "/actors"}}, "must have the form"),
        ({"paths": {"create_case": "/cases/{other}"}}, "must have the form"),
        ({"rates": {"USD": 0.92}}, "in quotes"),
        ({"rates": {"USD": "0"}}, "greater than 0"),
    ],
)
def test_bad_settings_name_their_cause(connect, settings, cause):
    with pytest.raises(ValueError, match=cause):
        connect(**settings)
