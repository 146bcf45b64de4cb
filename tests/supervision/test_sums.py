"""The running sums say what counting every alert would."""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.domain import Alert, Case
from hub.operations.queries.paging import PageRequest
from hub.store.database import EVERY_INSTITUTION
from hub.supervision.flagged import flagged_accounts
from hub.supervision.statistics import StatisticsQuery, statistics
from hub.supervision.sums import SPANS, catch_up, periods
from tests.support.inside import WITH_SUPERVISOR, Bank, fresh_database, hub_on

NOW = datetime.now(UTC)
COUNTED = """
    SELECT source, count(*), count(*) FILTER (WHERE outcome = 'suspicious'), percentile_cont(0.9) WITHIN GROUP (
        ORDER BY extract(epoch FROM decided_at - created_at)
    ) FROM alerts WHERE routing <> 'shadow' AND created_at >= :since AND created_at < :until GROUP BY 1 ORDER BY 1
"""


@pytest.fixture
def bank(postgres):
    with fresh_database(postgres) as url, hub_on(url, institutions=WITH_SUPERVISOR) as hub:
        yield Bank(hub)


def ask(bank, question, *more):
    catch_up(bank.hub)
    with bank.hub.unit(EVERY_INSTITUTION) as unit:
        return question(unit, *more)


@given(st.integers(0, 10**7), st.integers(0, 10**6))
def test_periods_cover_each_minute_once(first, length):
    since, until = 60 * first, 60 * (first + length)
    found = sorted((start, end, span) for span, start, end in periods(since, until) if start < end)
    assert [since, *(end for _, end, _ in found)] == [*(start for start, _, _ in found), until]
    assert all(start % span == end % span == 0 for start, end, span in found)
    assert len(found) < 2 * len(SPANS)


def test_statistics_follow_every_change_for_any_range_of_time(bank):
    chance = random.Random(1)
    for source in ("core", "cards"):
        bank.send(*(Alert(source_id=str(number)) for number in range(400)), source=source)
    bank.sql("UPDATE alerts SET created_at = :now - make_interval(secs => power(1.022, seq))", now=NOW)
    for step in (2, 3, 5):
        ask(bank, statistics, StatisticsQuery())
        outcome = "suspicious" if step == 3 else "not_suspicious"
        decide = "UPDATE alerts SET outcome = :outcome, decided_at = created_at + seq * :step * interval '7 minutes'"
        bank.sql(decide + " WHERE seq % :step = 0", outcome=outcome, step=step)
    bank.sql("UPDATE alerts SET routing = 'shadow' WHERE seq % 7 = 0")
    for _ in range(40):
        since, until = sorted(NOW - timedelta(seconds=1.022 ** chance.uniform(0, 820)) for _ in range(2))
        found = ask(bank, statistics, StatisticsQuery(by=["vendor"], since=since, until=until))
        assert [(it.vendor, it.alerts, it.suspicious, it.p90_seconds_to_verdict) for it in found] == [
            (*counts, p90 and pytest.approx(p90, rel=0.04))
            for *counts, p90 in bank.sql(COUNTED, since=since, until=until)
        ]


def test_an_open_case_counts_once_under_each_vendor_and_typology_of_its_alerts(bank):
    def open_cases(*by):
        found = ask(bank, statistics, StatisticsQuery(by=by))
        return +Counter({(each.vendor, each.typology): each.open_cases for each in found})

    ids = [bank.send(Alert(source_id=name), source=source) for source in ("core", "cards") for name in "12"]
    case_id = bank.send(Case(source_id="c", alerts=ids))
    assert open_cases("institution") == {(None, None): 1}
    bank.decide("alert", ids[0], "suspicious", typology="scam")
    assert open_cases("vendor", "typology") == {("core", "scam"): 1, ("core", None): 1, ("cards", None): 1}
    bank.send(Case(source_id="c", alerts=ids[:1]))
    assert open_cases("vendor") == {("core", None): 1}
    bank.decide("case", case_id, "not_suspicious")
    assert open_cases("vendor") == {}


def test_an_account_is_listed_for_as_long_as_two_institutions_flag_it(bank):
    def flag(at, source_id, number):
        return at.send(Alert(source_id=source_id, subjects=[{"account_number": number}]))

    def listed():
        found, _ = ask(bank, flagged_accounts, PageRequest())
        return [(it.alerts, it.suspicious, it.last_alert_at) for each in found for it in each.institutions]

    other, mule, elsewhere = Bank(bank.hub, "bank-b"), "NL91ABNA0417164300", "DE89370400440532013000"
    ids = [flag(bank, "1", mule), flag(bank, "2", mule)]
    assert listed() == []
    flag(other, "1", mule)
    bank.decide("alert", ids[1], "suspicious")
    first, second, third = (row.created_at for row in bank.sql("SELECT created_at FROM alerts ORDER BY seq"))
    assert listed() == [(2, 1, second), (1, 0, third)]
    flag(bank, "2", elsewhere)
    assert listed() == [(1, 0, first), (1, 0, third)]
    flag(other, "1", elsewhere)
    assert listed() == [(1, 1, second), (1, 0, third)]
