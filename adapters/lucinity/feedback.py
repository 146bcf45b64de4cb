"""Polls the feedback report, which makes up for missed webhooks on observations. No report lists closed cases."""

from datetime import UTC, date, datetime, timedelta
from hashlib import blake2b

from adapters.lucinity import manifest
from adapters.lucinity.calls import Call
from adapters.lucinity.client import send
from adapters.lucinity.settings import LucinitySettings
from hub.domain import dump_json
from hub.sdk import Context, OutcomeUnknown

FEEDBACK_CHANNEL = "feedback"
_MARK = "feedback"
_ROWS_PER_MESSAGE = 500


async def poll_feedback(settings: LucinitySettings, context: Context) -> None:
    today = datetime.now(UTC).date()
    mark = await context.recall(_MARK) or {"day": today.isoformat(), "rows": []}
    start = date.fromisoformat(mark["day"]) - timedelta(days=settings.feedback_overlap_days)
    days = {"startDate": start.isoformat(), "endDate": (today + timedelta(days=1)).isoformat()}
    rows = (await send(Call(manifest.GET_OBSERVATION_FEEDBACK, query=days), settings, context)).json()
    if not isinstance(rows, list):
        raise OutcomeUnknown("the feedback report is not a list")
    # The report comes by whole days. Without this, every poll would put the same days into the inbox again.
    by_digest = {blake2b(dump_json(row), digest_size=10).hexdigest(): row for row in rows}
    last_time = set(mark["rows"])
    new = [row for digest, row in by_digest.items() if digest not in last_time]
    for first in range(0, len(new), _ROWS_PER_MESSAGE):
        context.submit(FEEDBACK_CHANNEL, new[first : first + _ROWS_PER_MESSAGE])
    context.remember(_MARK, {"day": today, "rows": list(by_digest)})
