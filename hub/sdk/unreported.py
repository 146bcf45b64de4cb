"""A case that its case manager says nothing of would otherwise wait for its verdict for ever."""

from collections.abc import Mapping

from hub.sdk.context import Context
from hub.sdk.items import Finding

_KIND = "unreported_cases"


async def report_unreported_cases(cases: Mapping[str, str], feed: str, context: Context) -> None:
    """After a poll, with the hub's id for each vendor's id that it got no status for. Without any, the finding ends."""
    names = sorted(cases)
    if names != (await context.recall(_KIND) or []):
        context.remember(_KIND, names or None)
        context.report(
            Finding(
                kind=_KIND,
                key=feed,
                summary="The case manager gives no status for some cases, so their verdicts cannot come back.",
                details={"cases": names},
                record_ids=tuple(cases[name] for name in names),
                resolved=not names,
            )
        )
