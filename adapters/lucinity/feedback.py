"""Polls the feedback report, which makes up for missed webhooks on observations. No report lists closed cases.

Each poll hands on the rows of the last days that have changed. That misses feedback on an older observation, and
feedback that went back to what the report last showed, so once an hour a review hands on all rows of a longer period.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import UTC, date, datetime, timedelta
from hashlib import blake2b
from typing import Any

from adapters.lucinity import manifest, wire
from adapters.lucinity.calls import Call
from adapters.lucinity.client import send
from adapters.lucinity.ids import sent_by_hub
from adapters.lucinity.settings import LucinitySettings
from hub.domain import dump_json
from hub.sdk import Context, Finding, OutcomeUnknown

FEEDBACK_CHANNEL = "feedback"
REPORT_MAY_LAG = timedelta(minutes=10)
_MARK = "feedback"
_REVIEW_MARK = "feedback_review"
_ROWS_PER_MESSAGE = 500
_DAY = timedelta(days=1)
_BETWEEN_REVIEWS = timedelta(hours=1)
_DAYS_PER_REQUEST = 7  # the report has no pages


async def poll_feedback(settings: LucinitySettings, context: Context) -> None:
    now = datetime.now(UTC)
    mark = await context.recall(_MARK)
    start = (date.fromisoformat(mark["day"]) if mark else now.date()) - settings.feedback_overlap_days * _DAY
    rows = await _report(start, now.date() + _DAY, settings, context)
    # The report comes by whole days. Without this, every poll would put the same days into the inbox again.
    last_time = set(mark["rows"] if mark else ())
    _hand_on([row for digest, row in rows.items() if digest not in last_time], now, context)
    context.remember(_MARK, {"day": now.date(), "rows": list(rows)})

    review = await context.recall(_REVIEW_MARK)
    if review is None:
        context.remember(_REVIEW_MARK, {"since": start, "at": now})
    elif now - datetime.fromisoformat(review["at"]) >= _BETWEEN_REVIEWS:
        await context.commit()  # a review that fails must not hold up the news
        await _review(date.fromisoformat(review["since"]), now, settings, context)
        context.remember(_REVIEW_MARK, review | {"at": now})


async def _review(since: date, now: datetime, settings: LucinitySettings, context: Context) -> None:
    """Its rows are dated back, so that a report which lags does not undo a fresh webhook."""
    end, rows = now.date() + _DAY, dict[str, Any]()
    for days_back in range(settings.feedback_review_days + 1, 0, -_DAYS_PER_REQUEST):
        start = end - days_back * _DAY
        rows |= await _report(start, min(start + _DAYS_PER_REQUEST * _DAY, end), settings, context)
    wanted = [row for row in rows.values() if (known := _read(row)) is None or _is_watched(known, since)]
    _hand_on(wanted, now - REPORT_MAY_LAG, context)


def _is_watched(row: wire.FeedbackRow, since: date) -> bool:
    """Lucinity's own observations from before the first poll are history, and must not become new alerts."""
    made_at = row.created_time or row.observation_date
    return sent_by_hub(row.observation_id) or (made_at is not None and made_at.date() >= since)


async def _report(start: date, end: date, settings: LucinitySettings, context: Context) -> Mapping[str, Any]:
    """Its rows, by their digests."""
    days = {"startDate": start.isoformat(), "endDate": end.isoformat()}
    rows = (await send(Call(manifest.GET_OBSERVATION_FEEDBACK, query=days), settings, context)).json()
    if not isinstance(rows, list):
        raise OutcomeUnknown("the feedback report is not a list")
    return {blake2b(dump_json(row), digest_size=10).hexdigest(): row for row in rows}


def _hand_on(rows: Collection[Any], true_at: datetime, context: Context) -> None:
    """Nothing orders two rows on one observation, so if their feedback differs, neither gives a verdict."""
    read = [(row, _read(row)) for row in rows]
    words = defaultdict[str, set[str]](set)
    for _, known in read:
        if known and known.feedback:
            words[known.observation_id].add(known.feedback)
    in_doubt = {observation for observation, said in words.items() if len(said) > 1}
    for observation in sorted(in_doubt):
        context.report(_doubt(observation, sorted(words[observation])))
    firm = [row | {"feedback": None} if known and known.observation_id in in_doubt else row for row, known in read]
    for first in range(0, len(firm), _ROWS_PER_MESSAGE):
        context.submit(FEEDBACK_CHANNEL, {"true_at": true_at, "rows": firm[first : first + _ROWS_PER_MESSAGE]})


def _read(row: Any) -> wire.FeedbackRow | None:
    """One that cannot be read is handed on all the same, so that it is quarantined."""
    try:
        return wire.FeedbackRow.model_validate(row)
    except ValueError:
        return None


def _doubt(observation: str, words: list[str]) -> Finding:
    return Finding(
        kind="feedback_in_doubt",
        key=observation[:400],
        summary="Lucinity's report has differing feedback on one observation. See which stands, and give the verdict.",
        details={"observation": observation, "words": words},
    )
