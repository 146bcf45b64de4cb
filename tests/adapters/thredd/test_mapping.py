from datetime import UTC, date, datetime
from decimal import Decimal
from typing import get_args, get_origin
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import AwareDatetime, BaseModel

from adapters.thredd.accounts import scheme_account
from adapters.thredd.ids import as_sent, leg_ids, payment_id_of
from adapters.thredd.payments import leg_fields, real_time
from adapters.thredd.settings import ThreddSettings
from adapters.thredd.wire import PaymentNRT, PaymentRT, PaymentTransactionReturn
from hub.domain import dump_json, parse_json
from hub.sdk import Dossier, Refused, Site
from sandbox.thredd import schema
from tests.adapters.thredd.support import ON_US, OTHER, payment, settings_for

SITE = Site("thredd", "bank-a", "EUR", ZoneInfo("Europe/Amsterdam"))
SETTINGS = ThreddSettings.model_validate(settings_for("https://thredd.example"))
TEST_CARD = "4111111111111111"


def events(record):
    legs = leg_fields(record, Dossier(SITE).legs(record), SETTINGS, SITE, datetime.now(UTC))
    return [parse_json(dump_json(real_time(fields))) for fields in legs]


@pytest.mark.parametrize(
    ("known", "expected"),
    [
        (("nl91 abna 0417 1643 00", "ABNANL2A", "0417", None), ("NL91ABNA0417164300", "ABNANL2AXXX")),
        (("GB33BUKB20201555555555", None, None, None), ("20201555555555", "202015")),
        (("55555555", None, "20-20-15", "GB"), ("20201555555555", "202015")),
        (("20201555", None, "202015", "GB"), ("20201520201555", "202015")),
        (("202015 55555555", None, "202015", None), ("20201555555555", "202015")),
        (("55555555", "BUKBGB22", None, None), (None, None)),
        (("0012345", None, "011000015", "US"), ("0110000150012345", "011000015")),
        (("123456789", None, "7171081", "SG"), ("7171081123456789", "7171081")),
        (("00123456", None, "062-000", "AU"), ("06200000123456", "062000")),
        (("00219300000000000012", None, None, "PE"), ("00219300000000000012", "00219300")),
        (("002010000000000017", "EXAMMXMM", None, "NL"), ("002010000000000017", "002010")),
        (("2850590900000000000012", None, None, "AR"), ("2850590900000000000012", "2850590")),
        (("123456", "EXAMCOBB", None, None), ("EXAMCOBB123456", "EXAMCOBB")),
        (("ada.e@example.org", "ABNANL2A", None, None), ("ada.e@example.org", "ABNANL2AXXX")),
    ],
)
def test_accounts_are_numbered_by_region(known, expected):
    assert scheme_account(*known)[:2] == expected


def test_only_the_event_time_has_a_zone():
    [event] = events(payment(occurred_at="2025-07-01T09:30:00.5-04:00"))
    assert (event["eventTime"], event["localDateTime"]) == ("2025-07-01T13:30:00Z", "2025-07-01T15:30:00")


def test_a_cheque_is_a_check():
    assert events(payment(scheme="Cheque"))[0]["paymentMethod"] == "Check"


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ({"colour": "red"}, "colour: unknown field"),
        ({"device": {"os": "x"}}, "device.os: unknown field"),
        ({"brand": "x" * 256}, "brand"),
        ({"cardId": "t", "deviceId": "d", "merchantId": "m"}, "at most two"),
        ({"cardId": TEST_CARD}, "full card number"),
        ({"accountFlag": ["x" * 255] * 40}, "larger than"),
        ({"transactionId": "other"}, "cannot set transactionId"),
        ({"localDateTime": "2025-07-01T09:30:00Z"}, "localDateTime"),
        ("text", "must be an object"),
    ],
)
def test_what_thredd_would_refuse_is_refused_by_name(extra, cause):
    with pytest.raises(Refused, match=cause):
        events(payment(extra={"thredd": extra}))


def test_no_full_card_number_leaves():
    assert events(payment(remittance=f"card {TEST_CARD}"))[0]["paymentReference"] == "card ****1111"
    with pytest.raises(Refused, match="full card number"):
        events(payment(kind="card", creditor={"account_number": TEST_CARD}))


def test_extra_can_speak_of_one_leg_and_loses_its_empty_values():
    extra = {"brand": " ", "paymentFrequency": "WEEK", "device": {"city": ""}, "outbound": {"deviceId": "d-1"}}
    paid, received = events(payment(extra={"thredd": extra}, **ON_US))
    optional = {"brand", "paymentFrequency", "device", "deviceId"}
    assert (optional & paid.keys(), optional & received.keys()) == ({"paymentFrequency", "deviceId"}, set())


def example(kind, name=""):
    """A value of this type, with every field of a model filled in."""
    if get_origin(kind) is list:
        return ["flag"]
    if inner := get_args(kind):
        return example(inner[0], name)
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return {name: example(field.annotation, name) for name, field in kind.model_fields.items()}
    values = {bool: True, int: 1, Decimal: Decimal("1.5"), date: "2025-01-02", AwareDatetime: "2025-01-02T03:04:05Z"}
    text = "EUR" if name == "currency" else "2025-01-02T03:04:05" if name == "localDateTime" else "NLD"
    return kind if isinstance(kind, str | bool) else values.get(kind, text)


def names(value):
    fields = value.fields if isinstance(value, schema.Shape) else value
    return {name: names(part) for name, part in fields.items()} if isinstance(fields, dict) else None


@pytest.mark.parametrize(
    ("model", "shape"),
    [(PaymentRT, schema.PAYMENT_RT), (PaymentNRT, schema.PAYMENT_NRT), (PaymentTransactionReturn, schema.LABEL)],
)
def test_every_field_of_every_event_can_be_sent(model, shape):
    full = example(model)
    assert names(full) == names(shape)
    event = model.model_validate(full | {"cardId": None, "merchantId": None}).model_dump(exclude_none=True)
    assert schema.problems(parse_json(dump_json(event)), shape) == []


TEXT = st.text(st.characters(exclude_characters="\x00", codec="utf-8"), max_size=300)


@given(TEXT, TEXT, st.decimals(0, "999999999999999999.99", places=2))
def test_any_text_and_amount_make_a_valid_event(name, remittance, value):
    amount = {"value": value, "currency": "EUR"}
    [event] = events(payment(creditor=OTHER | {"name": name}, remittance=remittance * 3, amount=amount))
    assert schema.problems(event, schema.PAYMENT_RT) == []
    assert event["amount"] == amount


@given(st.lists(st.sampled_from(["SBX", "S", "~", "~in:", "~id:", ":", "1"]), min_size=1, max_size=4).map("".join))
def test_an_id_comes_back_the_same_with_or_without_the_programme_code(source_id):
    for leg_id in leg_ids(source_id, "SBX"):
        assert as_sent(leg_id, "SBX") == as_sent("SBX" + leg_id, "SBX") == leg_id
        assert payment_id_of(leg_id) == source_id


@pytest.mark.parametrize(("scheme", "method"), [("FPS", "Faster Payment"), ("Bacs", "BACS"), ("SEPA Instant", "SEPA")])
def test_listed_values_go_in_thredds_spelling(scheme, method):
    british = {"account_number": "GB33BUKB20201555555555"}
    [event] = events(payment(scheme=scheme, debtor=british | {"actor_id": "c-1"}, creditor=british))
    spelt = [event[name] for name in ("paymentMethod", "accountIdFormat", "counterpartyIdFormat")]
    assert spelt == [method, "UK account", "UK Account"]


DOLLARS = {"amount": {"value": "900", "currency": "USD"}}


@pytest.mark.parametrize(
    ("changes", "method", "speed"),
    [
        ({}, "SEPA", "TwoHoursToOneDay"),
        ({"message_type": "MT103", **DOLLARS}, "Swift", "TwoHoursToOneDay"),
        ({"message_type": "MT202COV"}, "Swift", "TwoHoursToOneDay"),
        ({"message_type": "MT103", "scheme": "chaps"}, "CHAPS", "LessThanTwoHours"),
        (DOLLARS, "Wire", "LessThanTwoHours"),
        ({"message_type": "pacs.009.001.08"}, "Wire", "LessThanTwoHours"),
        ({"kind": "card"}, "Card", "MoreThanOneDay"),
        ({"scheme": "SEPA", "extra": {"local_instrument": "INST"}}, "SEPA", "LessThanTwoHours"),
        *(({"scheme": name}, "SEPA", "LessThanTwoHours") for name in ("SEPA Instant", "SCT_INST", "INST", "sctinst")),
        ({"scheme": "sepa_credit_transfer"}, "SEPA", "TwoHoursToOneDay"),
        ({"scheme": "SEPA", "amount": {"value": "5", "currency": "USD"}}, "Wire", "LessThanTwoHours"),
        ({"scheme": "INST", "amount": {"value": "5", "currency": "SEK"}}, "INST", "LessThanTwoHours"),
        ({"scheme": "SEPA", "extra": {"local_instrument": "CORE"}}, "SEPA", "TwoHoursToOneDay"),
        ({"scheme": "SCT_Inst"}, "SEPA", "LessThanTwoHours"),
        ({"scheme": "URGP"}, "URGP", "LessThanTwoHours"),
        ({"scheme": "G001", **DOLLARS}, "G001", "TwoHoursToOneDay"),
        ({"scheme": "faster_payments"}, "Faster Payment", "LessThanTwoHours"),
    ],
)
def test_a_payment_goes_under_its_own_rail_and_speed(changes, method, speed):
    [event] = events(payment(**changes))
    assert (event["paymentMethod"], event["paymentClearingSpeed"]) == (method, speed)
    assert schema.problems(event, schema.PAYMENT_RT) == []


RAILS = "Faster Payment,BACS,SEPA,CHAPS,RTP,ACH,FedNow,Check,Wire,Cash,Swift,On Us"


@given(st.sampled_from(RAILS.split(",")), st.sampled_from([str, str.upper, str.lower]), st.sampled_from([" ", "_", ""]))
def test_every_listed_rail_has_a_speed_however_it_is_written(rail, case, space):
    [event] = events(payment(scheme=case(rail).replace(" ", space)))
    assert (event["paymentMethod"], schema.problems(event, schema.PAYMENT_RT)) == (rail, [])


@pytest.mark.parametrize("wrong", [{"amount": {"value": 9, "currency": "USD"}}, {"paymentMethod": "FedNow"}])
def test_the_simulator_notices_a_rail_that_cannot_be(wrong):
    assert schema.problems(events(payment())[0] | wrong, schema.PAYMENT_RT)


def test_the_destination_is_the_creditors_bank_or_else_its_iban():
    banked = payment(agents=[{"role": "creditor_agent", "bic": "EXAMFRPP"}])
    assert [events(each)[0]["destinationCountry"] for each in (banked, payment())] == ["FRA", "DEU"]


def test_only_the_payers_leg_has_the_initiating_party():
    legs = events(payment(initiating_party={"name": "Bo Sample"}, **ON_US))
    assert [each.get("initiatingPartyName") for each in legs] == ["Bo Sample", None]
