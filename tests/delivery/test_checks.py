"""A screener that does not say what it reads is known by all its requests, and not by the last alone."""

import asyncio
from zoneinfo import ZoneInfo

import pytest

from hub.delivery.checks import _is_scorer
from hub.domain import Transaction
from hub.sdk import Dossier, Screener, Site
from tests.support.scenes import payment_to

DOSSIER = Dossier(Site("vendor", "bank-a", "EUR", ZoneInfo("UTC")))
KEPT_BACK, SENT, NO_NAME = ("Bram Example", "{}"), ("Bram Example", "Bram Example"), (None, "{}")


class Memory(dict):
    remember = dict.__setitem__

    async def recall(self, key):
        return self.get(key)


@pytest.mark.parametrize(
    ("requests", "expected"),
    [([NO_NAME, KEPT_BACK, NO_NAME], [False, True, True]), ([KEPT_BACK, SENT, KEPT_BACK], [True, False, False])],
)
def test_it_is_a_scorer_once_it_has_kept_a_name_back_and_until_it_sends_one(requests, expected):
    memory, found = Memory(), []
    for payee, sent in requests:
        payment = Transaction(**payment_to("x", "p", creditor={"name": payee}))
        found.append(asyncio.run(_is_scorer(Screener("old"), (payment, DOSSIER), [sent], memory)))
    assert found == expected
