from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.lucinity.ids import payment_id
from adapters.lucinity.payments import payment_calls
from hub.domain import Alert, dump_json, parse_json
from hub.sdk import Answer, MissingField, NotSent, OutcomeUnknown, Refused, Unavailable
from sandbox.faults import Fault
from sandbox.lucinity import schemas
from tests.adapters.lucinity.story import IBAN, ON_US, account, actor, customer, payment, screening, send

DOLLARS = {"value": "100.05", "currency": "USD"}


def test_an_actor_with_associates_and_assessments(hub, vendor):
    ada = actor(
        source_updated_at="2026-02-01T23:30:00Z",
        nationalities=["GB"],
        addresses=[{"street": "Example Lane", "building_number": "1", "country": "GB"}],
        documents=[{"number": "007", "type": "PASSPORT", "country": "GB"}],
        associates=[{"name": "Bo Example", "relation": "Parent"}],
        risk_assessments=[{"rating": "High"}, {"type": "pep", "rating": "1", "assessed_at": "2026-01-05T12:00:00Z"}],
        extra={"lucinity": {"subType": ["CUSTOMER"]}},
    )
    send(hub, ada)
    sent = vendor.data.actors["ada"]
    assert (sent["asOfDate"], sent["nationality"], sent["subType"]) == ("2026-02-02", "GB", ["CUSTOMER"])
    assert sent["addresses"] == [{"line1": "Example Lane 1", "country": "GBR"}]
    assert sent["govermentIds"] == [{"id": "007", "type": "PASSPORT", "issuingAuthority": "GB"}]
    assert vendor.data.statements["associates"]["ada"][0]["actorAssociates"] == [
        {"name": "Bo Example", "type": "Parent"}
    ]
    assert vendor.data.statements["risk_assessments"]["ada"] == [
        [
            {"asOfDate": "2026-02-02", "type": "INTERNAL", "value": "High"},
            {"asOfDate": "2026-01-05", "type": "PEP", "value": "1"},
        ]
    ]


def test_an_account_with_an_awkward_id_and_a_zero_balance(hub, vendor):
    balance = {"as_of": "2026-03-01", "current": {"value": "0", "currency": "EUR"}}
    send(hub, account(source_id="a/b ?#", balances=[balance]))
    assert vendor.data.accounts["a/b ?#"]["iban"] == IBAN
    assert vendor.data.statements["holders"]["a/b ?#"][0]["actors"] == [{"id": "ada", "role": "OWNER"}]
    assert vendor.data.statements["balances"]["a/b ?#"][0]["current"] == 0


def test_what_has_no_field_goes_into_custom_data(hub, vendor):
    own = {"lucinity": {"customData": {"desk": "7"}}}
    send(hub, actor(nationalities=["NL", "IR"], birth_country="SY", addresses=[{"country": "XK"}], extra=own))
    send(hub, account(status="frozen"))
    ada = vendor.data.actors["ada"]
    assert ada["customData"] == {"otherNationalities": "IR", "birthCountry": "SY", "desk": "7"}
    assert ada["addresses"] == [{"country": "XKX"}]
    assert vendor.data.accounts["acc-1"]["customData"] == {"status": "frozen"}


def test_an_amount_stated_in_the_platforms_currency_comes_before_a_rate(connect, vendor):
    hub = connect(rates={"USD": "0.5"})
    customer(hub)
    send(hub, payment(amount=DOLLARS, instructed_amount={"value": "93.00", "currency": "EUR"}))
    assert vendor.data.transactions["tx-1"]["standardized_amount"] == Decimal("93.00")


def test_a_version_is_sent_once(hub, vendor):
    customer(hub)
    assert send(hub, payment(status="pending")) is None
    assert isinstance(send(hub, payment(status="pending")), NotSent)
    send(hub, payment(status="rejected"))
    assert (vendor.calls["POST /api/v2/transactions"], vendor.data.transactions["tx-1"]["status"]) == (2, "FAILED")


@pytest.mark.parametrize(
    ("record", "named"),
    [
        (actor(kind=None), "defaults.actor_kind"),
        (account(kind="other"), "defaults.account_kind"),
        (payment(), "defaults.transaction_status"),
        (payment(status="completed", amount=DOLLARS), "rates.USD"),
        (payment(status="completed", debtor={}), "neither side"),
        (payment(status="completed", debtor={"account_id": "acc-9"}), "debtor.actor_id"),
    ],
)
def test_nothing_is_invented(connect, vendor, record, named):
    hub = connect(defaults={})
    customer(hub)
    with pytest.raises(MissingField, match=named):
        send(hub, record)
    assert not vendor.calls


def test_a_misspelt_extra_field_is_named(hub):
    with pytest.raises(Refused, match="subTyp: unknown field"):
        send(hub, actor(extra={"lucinity": {"subTyp": []}}))


@pytest.mark.parametrize(("base", "expected"), [(None, "92.05"), ({"value": "91.00", "currency": "EUR"}, "91.00")])
def test_the_standardized_amount_comes_from_the_record_or_else_a_rate(connect, vendor, base, expected):
    hub = connect(rates={"USD": "0.92"})
    customer(hub)
    send(hub, payment(amount=DOLLARS, base_amount=base))
    assert vendor.data.transactions["tx-1"]["standardized_amount"] == Decimal(expected)


def test_an_on_us_payment_has_two_legs(hub, vendor):
    customer(hub)
    send(hub, payment(creditor=ON_US))
    legs = {key: (leg["direction"], leg["account_id"]) for key, leg in vendor.data.transactions.items()}
    assert legs == {"tx-1": ("OUTBOUND", "acc-1"), "tx-1~inbound": ("INBOUND", "acc-2")}


def test_any_payment_maps_to_what_lucinity_takes(connect):
    hub = connect(rates={"USD": "0.9237"})
    customer(hub)
    names = st.none() | st.text(st.characters(exclude_categories=["Cs", "Cc"]), min_size=1)
    parties = st.fixed_dictionaries(
        {"name": names, "account_number": names, "kind": st.sampled_from([None, "person", "organisation"])}
    )

    @given(st.decimals(0, 10**17, places=2), parties | st.just(ON_US))
    def check(value, creditor):
        stored = hub.store(payment(amount={"value": value, "currency": "USD"}, creditor=creditor))
        for call in payment_calls(stored, hub.dossier(), hub.adapter.settings):
            body = parse_json(dump_json(call.body))
            schemas.Transaction.model_validate(body)
            assert (payment_id(body["id"]), body["amount"]["value"]) == ("tx-1", value)
            assert abs(Fraction(body["standardized_amount"]) - Fraction(value) * Fraction("0.9237")) <= Fraction(1, 200)

    check()


def test_a_clean_screening_is_one_call_and_the_payment_is_not_sent_again(hub, vendor):
    customer(hub)
    assert screening(hub, payment()).run() == Answer(hit=False)
    assert isinstance(send(hub, payment()), NotSent)
    assert (vendor.calls.total(), vendor.data.transactions["tx-1"]["status"], hub.items) == (1, "PENDING", [])


def test_each_leg_that_hits_raises_an_alert_of_its_own(hub, vendor):
    customer(hub)
    answer = screening(hub, payment(creditor=ON_US | {"name": "Sanctioned Example"})).run()
    hit, other = sorted((each.record for each in hub.stored(Alert)), key=lambda alert: alert.source_id)
    assert (hit.source_id, other.source_id) == ("screening:tx-1", "screening:tx-1~inbound")
    assert answer == Answer(hit=True, reasons=("LISTWATCH",))
    assert (hit.kind, hit.transactions, hit.primary_subject.actor_id) == ("transaction_screening", ("tx-1",), "ada")
    assert len(vendor.data.screenings) == 2


@pytest.mark.parametrize("response", ["", "ERROR"])
def test_a_missing_or_unknown_result_is_never_clean(hub, vendor, response):
    customer(hub)
    vendor.data.screening_response = response
    with pytest.raises(OutcomeUnknown, match="no screening result"):
        screening(hub, payment()).run()


def test_a_lost_reply_does_not_screen_twice_and_an_earlier_upload_does_not_stand_for_screening(hub, vendor):
    customer(hub)
    send(hub, payment(status="pending"))
    vendor.faults.active.append(Fault(kind="lose_reply", times=1))
    work = screening(hub, payment(status="pending"))
    with pytest.raises(OutcomeUnknown):
        work.run()
    assert (work.run().hit, vendor.data.screenings) == (False, ["tx-1"])


def test_a_refused_key_keeps_the_work(hub, monkeypatch):
    monkeypatch.setenv("LUCINITY_API_KEY", "another")
    with pytest.raises(Unavailable, match="401"):
        send(hub, actor())
