"""Conditions mean what CEL's specification says, and what can never work is named."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.config.conditions import Condition
from hub.config.routes import BODY_FIELDS
from hub.decisions.views import Screening
from hub.domain import Alert
from hub.store.tables.flow import findings


def holds(source, **fields):
    condition = Condition(source, BODY_FIELDS)
    assert condition.mistakes == []
    return condition.holds({"alert": vars(Alert(source_id="a", **fields))})


@given(
    at=st.datetimes(*map(datetime.fromisoformat, ("1990-01-01", "2037-01-01")), timezones=st.just(UTC)),
    hours=st.integers(-12, 12),
    zone=st.sampled_from(["Europe/Amsterdam", "Asia/Kolkata", "America/St_Johns"]),
)
def test_an_instant_reads_the_same_in_whichever_zone_it_was_written(at, hours, zone):
    written, there = at.astimezone(timezone(timedelta(hours=hours))), at.astimezone(ZoneInfo(zone))
    for time in ("alert.raised_at", f'timestamp("{written.isoformat()}")'):
        assert holds(f"{time}.getHours() == {at.hour} && {time}.getDate() == {at.day}", raised_at=written)
        local = f'{time}.getHours("{zone}") == {there.hour} && {time}.getMonth("{zone}") == {there.month - 1}'
        assert holds(local, raised_at=written)


@pytest.mark.parametrize(
    "source",
    [
        "!has(alert.score) && alert.score == null && has(alert.raised_at)",
        "!has(alert.subjects) && !has(alert.network.accounts) && has(alert.kind)",
        "has(alert.extra.empty) && !has(alert.extra.other)",
        "alert.reasons.all(r, has(r.text) && !has(r.code))",
        'alert.title == "has(alert.score) timestamp("',
        'alert.raised_at.getDayOfWeek("-08:00") == 0 && alert.raised_at.getDayOfWeek("02:00") == 1',
        'string(alert.raised_at) == "2026-03-01T23:30:00Z" && int(alert.raised_at) == 1772407800 && int("7") == 7',
        'alert.raised_at - timestamp("2026-03-01T22:00:00Z") == duration("90m") && duration("90m").getHours() == 1',
        'matches(alert.source_id, "^a") && alert.source_id.matches("a$") && bool("true")',
    ],
)
def test_what_the_specification_says_holds(source):
    more = {"extra": {"empty": None}, "reasons": [{"text": "Why"}], "title": "has(alert.score) timestamp("}
    assert holds(source, raised_at="2026-03-02T00:30:00+01:00", **more)


def test_a_score_of_nothing_is_there():
    assert holds("has(alert.score)", score=0)


@pytest.mark.parametrize(
    ("source", "named"),
    [
        ('alert.source_id.startswith("u")', "no function startswith; did you mean startsWith"),
        ('alert.kind == "mules"', 'never "mules"'),
        ("'mules' != alert.kind", 'never "mules"'),
        ('alert.kind in ["mule", "scams"]', 'never "scams"'),
        ('alert.subjects.exists(s, s.role == "victims")', 's.role is never "victims"'),
        ('alert.subjects[0].nmae == "x"', "has no field nmae"),
        ("transaction.amount.vlaue > 1", "transaction.amount has no field vlaue"),
        ("has(alert.title.text)", "alert.title has no field text"),
        ('alert.score == "0.9"', "alert.score is no text"),
        ('alert.raised_at > "2026-01-01"', "alert.raised_at is no text"),
        ('verdict.outcome == "suspect"', 'never "suspect"'),
        ('screening.decison == "hold"', "has no field decison"),
        ('alert.raised_at.getHours("Europe/Atlantis") > 1', "no time zone Europe/Atlantis"),
    ],
)
def test_what_can_never_work_is_named(source, named):
    [mistake] = Condition(source, BODY_FIELDS).mistakes
    assert named in mistake


def test_the_known_fields_are_those_of_the_bodies():
    assert set(BODY_FIELDS["screening"]) == {*Screening.model_fields, "previous"}
    assert set(BODY_FIELDS["finding"]) == set(findings.c.keys()) - {"seq"}
