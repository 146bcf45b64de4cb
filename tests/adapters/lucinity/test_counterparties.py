import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.lucinity.payments import payment_calls
from hub.domain import country_code3, dump_json, parse_json
from sandbox.lucinity import schemas
from tests.adapters.lucinity.story import IBAN, account, actor, customer, payment, screening, send

BOS = "DE89370400440532013000"


@pytest.fixture(autouse=True)
def records(hub):
    customer(hub)
    hub.store(actor(source_id="bo", name="Bo Example", birth_date="1980-02-03", country="BE"))
    hub.store(account(source_id="acc-2", account_number=BOS, holders=[{"actor_id": "bo"}]))


@pytest.mark.parametrize("creditor", [{"account_id": "acc-2"}, {"account_number": BOS}])
def test_each_leg_of_an_on_us_payment_names_the_other_customer(hub, vendor, creditor):
    send(hub, payment(debtor={"account_id": "acc-1"}, creditor=creditor))
    debit, credit = (each["counterparty"] for each in vendor.data.transactions.values())
    assert debit == {
        "object": "INDIVIDUAL",
        "id": "bo",
        "name": "Bo Example",
        "birth_date": "1980-02-03",
        "account_info": {"account_number": BOS, "iban": BOS, "country": "DEU"},
        "postal_addresses": [{"country": "BEL"}],
    }
    assert (credit["id"], credit["name"], credit["account_info"]["iban"]) == ("ada", "Ada Example", IBAN)


def test_another_name_on_a_customers_account_does_not_get_their_birth_date(hub, vendor):
    send(hub, payment(creditor={"name": "Cy Example", "account_number": BOS}))
    other = vendor.data.transactions["tx-1"]["counterparty"]
    assert (other["object"], other["name"], other.get("birth_date")) == ("NAMED_ENTITY", "Cy Example", None)


@pytest.mark.parametrize(
    ("bank", "country"), [({"address": {"country": "IR"}}, "IRN"), ({"bic": "EXAMTRIS"}, "TUR"), ({"name": "X"}, None)]
)
def test_the_accounts_country_is_its_banks(hub, vendor, bank, country):
    send(hub, payment(agents=[{"role": "creditor_agent", **bank}]))
    assert vendor.data.transactions["tx-1"]["counterparty"]["account_info"].get("country") == country


def test_parties_without_a_field_are_in_custom_data(hub, vendor):
    between = [{"role": "intermediary_agent", "bic": "EXAMAEAD"}]
    own = {"lucinity": {"custom_data": {"desk": "7"}}}
    send(hub, payment(ultimate_creditor={"name": "Cy Example", "country": "KP"}, agents=between, extra=own))
    expected = {"ultimate_creditor": "Cy Example, KP", "other_banks": "EXAMAEAD", "desk": "7"}
    assert vendor.data.transactions["tx-1"]["custom_data"] == expected


def test_a_screening_request_holds_no_name_that_is_not_screened(hub, vendor):
    screening(hub, payment(ultimate_creditor={"name": "Cy Example"})).run()
    assert "custom_data" not in vendor.data.transactions["tx-1"]


def test_no_country_of_a_counterparty_is_lost(hub):
    countries = st.none() | st.sampled_from(["IR", "KP", "GB"])

    @given(st.none() | st.just("Cy Example"), st.none() | st.just("77001"), countries, countries)
    def check(name, number, home, postal):
        creditor = {"name": name, "account_number": number, "country": home, "address": {"country": postal}}
        [call] = payment_calls(hub.store(payment(creditor=creditor)), hub.dossier(), hub.adapter.settings)
        schemas.Transaction.model_validate(body := parse_json(dump_json(call.body)))
        stated = set(filter(None, (home, postal)))
        if name:
            sent = {each["country"] for each in body["counterparty"].get("postal_addresses", ())}
            assert sent == set(map(country_code3, stated))
        elif stated:
            assert set(body["custom_data"]["counterparty_address"].split("; ")) == stated

    check()
