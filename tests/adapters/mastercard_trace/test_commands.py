from datetime import timedelta

import pytest

from hub.domain import Account, Alert, Money, Party, Transaction
from hub.sdk import MissingField, Refused, Throttled, Uncertain
from sandbox.faults import Fault
from sandbox.mastercard_trace import Dispersion, Holder, Transfer
from tests.adapters.mastercard_trace.story import FIRST_PAYMENT, MULE, PAID_AT, VICTIM, dispersion, held, poll_all

AMOUNT = {"value": "1250.00", "currency": "EUR"}
DETAILS = {"debtor_account": VICTIM, "creditor_account": MULE, "occurred_at": PAID_AT, "amount": AMOUNT}
BY_ID = {"type": "FRAUD", "txn_id": FIRST_PAYMENT}


def store_payment(harness, **changes):
    harness.store(Account(source_id="acc-1", account_number=VICTIM))
    parties = {"debtor": Party(account_id="acc-1"), "creditor": Party(account_number="nl00 aaaa 0000 0000 01")}
    fields = {"occurred_at": PAID_AT, "amount": AMOUNT, "scheme": "Faster Payment", **parties, **changes}
    return harness.store(Transaction(source_id="tx-1", **fields))


def test_an_alert_by_id_is_returned_and_stored(trace, harness):
    network = trace.add_network(dispersion())
    alerts = {
        "account": network["accountAlerts"][0],
        "transaction": network["transactionAlerts"][0],
        "network": network,
    }
    for kind, alert in alerts.items():
        assert harness.command("get_alert", {"type": kind, "id": alert["id"]}).run()["id"] == alert["id"]
        assert held(harness, alert).record.source_id.startswith(kind)


def test_an_id_stays_one_path_segment(trace, harness):
    trace.add_network(dispersion())
    with pytest.raises(Refused, match="no such alert"):
        harness.command("get_alert", {"type": "account", "id": "a/b?limit=1#c"}).run()


def test_a_match_marks_the_exact_candidate(trace, harness):
    trace.add_network(dispersion(Transfer(source=VICTIM, dest=MULE, value=124_000, time=PAID_AT)))
    found = harness.command("match_payment", {"details": DETAILS, "service": "FPS"}).run()["candidates"]
    assert [(each["amount"]["value"], each["exact"]) for each in found] == [("1250.00", True), ("1240.00", False)]
    assert trace.state()["traces"] == []


@pytest.mark.parametrize(
    ("known_as", "account", "number", "settings"),
    [
        ("10203031415926", {}, "31415926", {}),
        ("10203031415926", {}, "10-20-30 31415926", {}),
        ("10203010203099", {}, "10203099", {}),
        ("40506031415926", {"bank_code": "40-50-60"}, "31415926", {}),
        ("GB00AAAA10203031415926", {"other_numbers": ["GB00 AAAA 1020 3031 4159 26"]}, "31415926", {}),
        ("31415926", {}, "31415926", {"match_with_bank_code": False}),
    ],
)
def test_a_match_names_an_account_with_its_bank(trace, connect, known_as, account, number, settings):
    holders = [Holder(account=known_as, bank="1"), Holder(account=MULE, bank="2")]
    paid = Transfer(source=known_as, dest=MULE, value=125_000, time=PAID_AT)
    trace.add_network(Dispersion(accounts=holders, payments=[paid]))
    harness = connect(**settings)
    harness.store(Account(source_id="acc-2", account_number="31415926", **account))
    agents = [{"role": role, "bank_code": "10-20-30"} for role in ("debtor_agent", "creditor_agent")]
    store_payment(harness, debtor=Party(account_number=number), agents=agents)
    [found] = harness.command("match_payment", {"payment": "tx-1"}).run()["candidates"]
    assert found["txn_id"] == paid.txn_id


@pytest.mark.parametrize(
    ("currency", "service", "settings", "traced"),
    [
        ("EUR", "FPS", {}, True),
        ("USD", "FPS", {}, False),
        ("GBP", "FPS", {}, True),
        ("GBP", "Bacs", {}, True),
        ("USD", "FPS", {"currency": "USD"}, True),
        ("EUR", "FPS", {"currency": "USD"}, False),
    ],
)
def test_the_same_figure_in_another_currency_is_not_traced(trace, connect, currency, service, settings, traced):
    trace.add_network(dispersion(alerted=False))
    details = DETAILS | {"amount": AMOUNT | {"currency": currency}}
    result = connect(**settings).command("trace", {"type": "FRAUD", "details": details, "service": service}).run()
    assert (result["traced"], len(trace.state()["traces"])) == (traced, int(traced))
    assert traced or [each["exact"] for each in result["candidates"]] == [False]


def test_a_single_exact_match_is_traced_and_polling_doubles_nothing(trace, harness):
    network = trace.add_network(dispersion(alerted=False))
    result = harness.command("trace", {"type": "ROMANCE_SCAM", "payment": store_payment(harness).id}).run()
    assert trace.state()["traces"] == [{"txnID": FIRST_PAYMENT, "type": "ROMANCE_SCAM"}]
    assert held(harness, network).record.network.accounts[0].extra == {"victim": True}
    poll_all(harness)
    assert sorted(result["alerts"]) == sorted(alert.record.source_id for alert in harness.stored(Alert))


@pytest.mark.parametrize(
    ("twins", "changes", "candidates"),
    [
        ([Transfer(source=VICTIM, dest=MULE, value=125_000, time=PAID_AT)], {}, 2),
        ([], {"occurred_at": PAID_AT + timedelta(minutes=1)}, 1),
        ([], {"amount": Money(value="1250.01", currency="EUR")}, 1),
        ([], {"occurred_at": PAID_AT + timedelta(days=1)}, 0),
    ],
)
def test_any_other_match_is_left_to_an_operator(trace, harness, twins, changes, candidates):
    trace.add_network(dispersion(*twins))
    store_payment(harness, **changes)
    result = harness.command("trace", {"type": "FRAUD", "payment": "tx-1"}).run()
    assert (result["traced"], len(result["candidates"]), trace.state()["traces"]) == (False, candidates, [])


def test_an_out_of_scheme_match_is_traced_by_choice(trace, connect):
    trace.add_network(dispersion())
    harness = connect(service="OSS")
    [onward] = harness.command("trace", {"type": "FRAUD", "details": DETAILS}).run()["candidates"]
    harness.command("trace", {"type": "FRAUD", "txn_id": onward["txn_id"], "outbound": True}).run()
    assert [each["txnID"] for each in trace.state()["traces"]] == [f"match{onward['txn_id']}"]


def test_a_trace_whose_reply_is_lost_is_never_repeated(trace, harness):
    trace.add_network(dispersion())
    trace.faults.active.append(Fault(kind="lose_reply", times=1))
    work = harness.command("trace", BY_ID)
    for _ in range(2):
        with pytest.raises(Uncertain):
            work.run()
    assert len(trace.state()["traces"]) == 1


def test_a_throttled_trace_is_tried_again(trace, harness):
    trace.add_network(dispersion())
    trace.faults.active.append(Fault(kind="throttle", times=1))
    work = harness.command("trace", BY_ID)
    with pytest.raises(Throttled):
        work.run()
    assert (work.run()["traced"], len(trace.state()["traces"])) == (True, 1)


def test_only_an_administrator_traces(harness):
    assert [name for name, command in harness.offers.commands.items() if command.admin_only] == ["trace"]


@pytest.mark.parametrize(
    ("changes", "error", "named"),
    [
        ({"scheme": None}, MissingField, "service"),
        ({"creditor": Party()}, MissingField, "creditor.account_number"),
        ({"amount": Money(value="0.001", currency="EUR")}, Refused, "smallest unit"),
    ],
)
def test_nothing_is_invented_for_a_match(harness, changes, error, named):
    with pytest.raises(error, match=named):
        harness.command("match_payment", {"payment": store_payment(harness, **changes).id}).run()


@pytest.mark.parametrize("params", [{"type": "FRAUD"}, BY_ID | {"payment": "tx-1"}])
def test_a_trace_names_exactly_one_payment(harness, params):
    with pytest.raises(ValueError, match="exactly one"):
        harness.command("trace", params)


@pytest.mark.parametrize(
    ("form", "media_type", "start"), [("svg", "image/svg+xml", b"<svg"), ("pdf", "application/pdf", b"%PDF")]
)
def test_a_picture_is_a_download(trace, harness, form, media_type, start):
    params = {"format": form, "width": 640, "height": 480, "legend": False, "axis": "gen", "colours": "dark"}
    picture = harness.command("get_picture", {"id": trace.add_network(dispersion())["id"], **params}).run()
    assert (picture.media_type, picture.content[:4], b"640" in picture.content) == (media_type, start, True)


def test_a_candidate_without_an_id_is_shown_and_not_traced(trace, harness):
    trace.add_network(dispersion())["transactionAlerts"][0]["txnID"] = None
    result = harness.command("trace", {"type": "FRAUD", "details": DETAILS, "service": "FPS"}).run()
    assert (result["traced"], [each["txn_id"] for each in result["candidates"]]) == (False, [None])
