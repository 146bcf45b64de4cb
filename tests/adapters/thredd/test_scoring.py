from decimal import Decimal

import pytest

from adapters.thredd.alerts import causes_of
from adapters.thredd.wire import ScoreReply
from hub.domain import Actor
from hub.sdk import Answer, MissingField, NotSent, Refused, Throttled, Unavailable, Uncertain
from sandbox.faults import Fault
from tests.adapters.thredd.support import ON_US, OTHER, OWN, ago, alerts, payment, reporting, scoring, settle


def test_a_low_score_is_clean_and_raises_nothing(harness, thredd):
    assert scoring(harness, payment()).run() == Answer(hit=False, score=0.04)
    [event] = thredd.scored
    assert (event["transactionId"], event["direction"], event["customerId"]) == ("tx-1", "outbound", "c-1")
    assert event["amount"] == {"value": Decimal("1250.10"), "currency": "EUR"}
    assert event["accountId"] == OWN["account_number"]
    assert not harness.items


def test_a_high_score_raises_an_alert_about_the_own_customer(harness):
    answer = scoring(harness, payment(debtor=OTHER, creditor=OWN, remittance="Urgent loan")).run()
    assert answer == Answer(hit=True, score=0.93, reasons=("scam_score",))
    [alert] = alerts(harness)
    assert (alert.source_id, alert.kind, alert.score, alert.transactions) == ("tx-1", "scam", 0.93, ("tx-1",))
    assert [(each.role, each.actor_id) for each in alert.subjects] == [("primary", "c-1"), ("counterparty", None)]
    assert alert.extra["direction"] == "inbound"


@pytest.mark.parametrize(
    ("settings", "score", "hit"),
    [
        ({}, 0.706, True),
        ({}, 0.7059, False),
        ({"decline_rate_bps": 100}, 0.474, True),
        ({"decline_rate_bps": 1}, 0.899, False),
        ({"threshold": 0}, 0, True),
    ],
)
def test_the_threshold_is_a_score_or_a_decline_rate(connect, thredd, settings, score, hit):
    thredd.set_score(score)
    assert scoring(connect(**settings), payment()).run().hit is hit


def test_two_thresholds_are_an_error(connect):
    with pytest.raises(ValueError, match="not both"):
        connect(threshold=0.5, decline_rate_bps=5)


def test_both_legs_of_an_on_us_payment_are_scored_once(harness, thredd):
    thredd.set_score(0.8, "~in:tx-1")
    thredd.faults.active += [
        Fault(kind="slow", seconds=0, path="-rt", times=1),
        Fault(kind="throttle", path="-rt", times=1),
    ]
    work = scoring(harness, payment(**ON_US))
    with pytest.raises(Throttled):
        work.run()
    assert work.run() == Answer(hit=True, score=0.8, reasons=("scam_score",))
    paid, received = thredd.scored
    assert (paid["accountId"], paid["counterpartyId"]) == (received["counterpartyId"], received["accountId"])
    assert (received["direction"], received["paymentMethod"], received["transactionOnUsFlag"]) == (
        "inbound",
        "On Us",
        True,
    )
    [alert] = alerts(harness)
    assert (alert.primary_subject.actor_id, alert.transactions) == ("c-2", ("tx-1",))


@pytest.mark.parametrize("supplied", [None, "0"])
@pytest.mark.parametrize(
    "fault",
    [Fault(kind="lose_reply"), Fault(kind="error_after_work", status=504), Fault(kind="error_after_work", status=200)],
)
def test_a_score_that_was_never_learnt_is_neither_asked_again_nor_clean(harness, thredd, fault, supplied):
    thredd.faults.active.append(fault.model_copy(update={"path": "-rt", "times": 1}))
    work = scoring(harness, payment())
    for _ in range(2):
        with pytest.raises(Uncertain):
            work.run()
    settle(work, supplied)
    assert work.run() == Answer(hit=True, score=None, reasons=("score_unknown",))
    assert len(thredd.scored) == 1
    assert [alert.score for alert in alerts(harness)] == [None]


def test_a_historical_payment_is_not_sent(harness, thredd):
    answer = scoring(harness, payment(occurred_at=ago(hours=73))).run()
    assert isinstance(answer, NotSent) and "max_age_hours" in answer.reason
    assert not thredd.calls


def test_a_future_payment_is_scored_as_of_now(harness, thredd):
    due = ago(days=-3)
    scoring(harness, payment(occurred_at=due)).run()
    assert thredd.scored[0]["requestExecutionDateTime"] == f"{due:%Y-%m-%dT%H:%M:%SZ}"


@pytest.mark.parametrize(
    ("settings", "changes", "field"),
    [
        ({"unknown_branch_id": None}, {}, "accountBranchId"),
        ({"payment_method": None}, {}, "paymentMethod"),
        ({}, {"scheme": "Carrier pigeon"}, "paymentClearingSpeed"),
        ({}, {"debtor": OWN | {"actor_id": None}}, "customerId"),
        ({}, {"debtor": OTHER}, "direction"),
        ({}, {"creditor": ON_US["creditor"] | {"actor_id": None}}, "customerId"),
    ],
)
def test_nothing_is_invented_and_no_leg_goes_alone(connect, thredd, settings, changes, field):
    with pytest.raises(MissingField, match=field):
        scoring(connect(**settings), payment(**changes)).run()
    assert not thredd.calls


def test_a_method_gets_its_speed_from_the_settings(connect, thredd):
    scoring(connect(clearing_speeds={"WIRE": "MoreThanOneDay"}), payment(scheme="Wire")).run()
    assert thredd.scored[0]["paymentClearingSpeed"] == "MoreThanOneDay"


def test_only_a_complete_address_is_sent_with_three_letters_for_its_country(harness, thredd):
    home = {"street": "Example Lane", "building_number": "1", "postal_code": "1000 AA", "country": "NL"}
    harness.store(Actor(source_id="c-1", kind="person", addresses=[{"country": "BE"}, home]))
    scoring(harness, payment(creditor=OTHER | {"address": {"city": "Exampleton"}})).run()
    [event] = thredd.scored
    assert event["customerAddress"] == {"addressLine1": "Example Lane 1", "postalCode": "1000 AA", "country": "NLD"}
    assert "counterpartyAddress" not in event


@pytest.mark.parametrize(("status", "causes"), [("no-risk", []), ("risk", ["risk"]), ("unheard-of", ["risk"])])
def test_thredds_own_rules_count_beside_the_score(status, causes):
    entity = {"riskStatus": status, "outputTags": [{"namespace": "action", "value": "decline"}]}
    event = {"_metadata": {"scamDetect": {"model": {"score": Decimal("0.1")}}}}
    reply = ScoreReply.model_validate({"originatingEvent": event, "entities": [entity]})
    assert ([each.code for each in causes_of(reply, 0.5)], reply.tags) == (causes, ["action:decline"])


def test_a_masked_number_is_not_sent_as_an_account(harness):
    with pytest.raises(Refused, match="masked"):
        scoring(harness, payment(debtor=OWN | {"account_number": "****4300"})).run()


@pytest.mark.parametrize("send", [scoring, reporting])
def test_an_event_that_met_a_502_is_sent_again(harness, thredd, send):
    work, thredd.is_offline = send(harness, payment()), True
    with pytest.raises(Unavailable, match="502"):
        work.run()
    thredd.is_offline = False
    work.run()
    assert len(thredd.scored + thredd.reported) == 1
