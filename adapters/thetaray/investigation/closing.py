"""A verdict's way back: closing the alert in the Investigation Center."""

import re

from adapters.thetaray.settings import ThetaRaySettings
from adapters.thetaray.wire import activity_and_risk
from hub.domain import Alert
from hub.sdk import Context, Feedback, MissingField, NotSent, Refused, Reply, Sent, Wire

_ALREADY_CLOSED = re.compile(r"already in.{1,8}state_closed")  # the quote may be curly, and so a JSON escape


class _Envelope(Wire):
    status: str | None = None


async def close_alert(settings: ThetaRaySettings, feedback: Feedback, context: Context) -> Sent | NotSent | None:
    center, verdict = settings.investigation_center, feedback.verdict
    if center is None:
        return NotSent("this connection has no investigation_center in which to close the alert")
    trigger = _trigger(feedback.alert.record)
    if trigger is None:
        return NotSent("ThetaRay gave no id by which a screening or real-time alert could be closed")
    if closed := feedback.previous or (feedback.reported[-1] if feedback.reported else None):
        if closed.outcome == verdict.outcome:
            return NotSent(f"ThetaRay has already closed the alert as {closed.outcome}")
        return NotSent(f"ThetaRay has closed the alert as {closed.outcome}; change it there", needs_attention=True)
    code = settings.resolution_codes.get(verdict.outcome)
    if code is None:
        if verdict.outcome == "inconclusive":
            return NotSent("resolution_codes has no code for inconclusive, so the alert stays open at ThetaRay")
        raise MissingField(f"resolution_codes.{verdict.outcome}", "ThetaRay closes no alert without the site's code")
    body = {
        "alertedActivityId": trigger[0],
        "riskIdentifier": trigger[1],
        "resolutionCode": code,
        "notes": (verdict.note or "").strip() or f"Closed through the AML hub as {verdict.outcome}",
    }
    url = center.url.at("/ic-be/api/v1/alerts/close")
    reply = await context.http.request("POST", url, auth=center, json=body, accept=(400,))
    if reply.status == 400 and _ALREADY_CLOSED.search(reply.text):
        return Sent("the alert was already closed at ThetaRay, and its resolution there is unverified")
    require_ok(reply)
    return None


def require_ok(reply: Reply) -> None:
    """Only `status` tells success from failure: the text of either may be under `message.error`."""
    if reply.status >= 300:
        raise reply.error()
    if reply.parse(_Envelope).status != "OK":
        raise Refused(f"ThetaRay did not answer OK: {reply.text[:600]}")


def _trigger(alert: Alert) -> tuple[str, str] | None:
    """A real-time alert has a trigger only if it was distributed as well."""
    if "alerted_activity_id" in alert.extra and "risk_id" in alert.extra:
        return alert.extra["alerted_activity_id"], alert.extra["risk_id"]
    return activity_and_risk(alert.source_id)
