import pytest

from tests.support.hubs import BANK_A
from tests.support.inside import Bank, fresh_database, hub_on

VENDOR = {"adapter": "webhook", "institution": "bank-a", "url": "http://127.0.0.1/", "secret": "env:UNUSED"}
TWO_BRANCHES = {**BANK_A, "bics": ["AAAANL2A"], "bank_codes": ["11", "12"]}


@pytest.fixture
def bank(postgres):
    with (
        fresh_database(postgres) as url,
        hub_on(url, institutions={"bank-a": TWO_BRANCHES}, connections={"vendor": VENDOR}) as hub,
    ):
        yield Bank(hub)
