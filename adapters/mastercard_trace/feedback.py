"""A verdict as one of Trace's two labels. A label reaches other banks, so in any doubt none is sent."""

from datetime import datetime, timedelta

from adapters.mastercard_trace import wire
from adapters.mastercard_trace.client import Client
from adapters.mastercard_trace.identity import UNNUMBERED, AlertKey
from adapters.mastercard_trace.manifest import SEND_FEEDBACK
from adapters.mastercard_trace.networks import own_accounts
from hub.domain import Alert, Verdict
from hub.sdk import Context, Feedback, MissingField, NotSent, Refused, Sent, Site, Uncertain

MULE, LEGITIMATE = "ACTIONED_MULE", "CONFIRMED_LEGITIMATE"

_ROUNDING = timedelta(seconds=1)


async def send_feedback(client: Client, feedback: Feedback, context: Context) -> Sent | NotSent:
    alert, verdict, suspicious_is_mule = feedback.alert.record, feedback.verdict, client.settings.suspicious_is_mule
    label = _label(verdict, suspicious_is_mule)
    standing = _label(feedback.previous, suspicious_is_mule) if feedback.previous else None
    if obstacle := _obstacle(feedback):
        return NotSent(obstacle, needs_attention=standing not in (None, label))
    if label is None:
        return _without_label(verdict, standing)
    if label == LEGITIMATE and _has_suspects_elsewhere(alert, feedback.dossier.site):
        reason = "other banks' accounts are under suspicion in this network, and their banks cannot be asked"
        return NotSent(reason, needs_attention=standing == MULE)
    if label == MULE and wire.is_retraction(alert.extra.get("traceType") or alert.extra.get("sourceTxnType")):
        return NotSent("this alert withdraws a report, and accuses nobody")
    if label == standing:
        return NotSent(f"Trace already has {label} for this alert")

    key, decided_at = AlertKey.parse(alert.source_id), verdict.decided_at or context.created_at
    body = {
        "alertID": key.id,
        "alertType": f"{key.type.upper()}_ALERT",
        "entityID": _entity(key, alert),
        "decisionDate": wire.timestamp(decided_at),
        "feedback": label,
    }

    async def post() -> str:
        return (await client.post(context, "/feedback", body)).parse(wire.Receipt).feedback_id

    receipt = await context.step(SEND_FEEDBACK, post, lookup=lambda: _look_up(client, key, label, decided_at, context))
    return Sent(f"{label} ({receipt})" if receipt else label)


def _label(verdict: Verdict, suspicious_is_mule: bool) -> str | None:
    if verdict.outcome == "suspicious" and (verdict.typology == "mule" or suspicious_is_mule):
        return MULE
    return LEGITIMATE if verdict.outcome == "not_suspicious" else None


def _without_label(verdict: Verdict, standing: str | None) -> NotSent:
    if verdict.outcome == "suspicious" and verdict.typology is None:
        raise MissingField("typology", "only a mule can be labelled; set typologies or suspicious_is_mule")
    reason = f"Trace has no label for {verdict.typology if verdict.outcome == 'suspicious' else verdict.outcome}"
    if standing:
        return NotSent(f"{reason}, and {standing}, sent earlier, cannot be withdrawn", needs_attention=True)
    return NotSent(reason)


def _obstacle(feedback: Feedback) -> str | None:
    alert = feedback.alert.record
    if alert.source_id.startswith(UNNUMBERED):
        return "Trace gave this transaction alert no id, and feedback needs one"
    if not feedback.on_case_subject:
        return "the case is about someone other than this alert's subject"
    if _is_about_a_victim(alert, feedback.dossier.site):
        return "the institution's account in this alert is the victim's"
    if alert.kind == "mule" and alert.primary_subject is None:
        return "the suspected account is another bank's"
    if alert.kind == "mule" and alert.network and not alert.extra.get("txnID"):
        return "Trace gave this alert's payment no id, and feedback needs one"
    return _network_obstacle(alert) if alert.kind == "mule_network" else None


def _network_obstacle(alert: Alert) -> str | None:
    suspects = {each.account_number for each in alert.subjects if each.role in ("primary", "related")} - {None}
    if alert.primary_subject and len(suspects) > 1:
        return "the network has grown to several of the institution's accounts, and its case is about one"
    if alert.network and alert.network.accounts and alert.subjects and not suspects:
        return "none of the institution's accounts in this network is under suspicion"
    return None


def _has_suspects_elsewhere(alert: Alert, site: Site) -> bool:
    """A part that the hub distributed holds only the institution's own accounts, and the hub asks the other owners."""
    if alert.kind != "mule_network" or alert.network is None:
        return False
    paid = {payment.creditor.account_number for payment in alert.network.transactions}
    own = {account.source_id for account in own_accounts(alert.network.accounts, site)}
    own.update(subject.account_number or "" for subject in alert.subjects)
    return any(
        (account.source_id in paid or "mule_score" in account.extra) and not account.extra.get("victim")
        for account in alert.network.accounts
        if account.source_id not in own
    )


def _is_about_a_victim(alert: Alert, site: Site) -> bool:
    accounts = alert.network.accounts if alert.network else ()
    victims = {subject.account_number for subject in alert.subjects if subject.role == "victim"}
    victims |= {account.account_number for account in accounts if account.extra.get("victim")}
    if alert.primary_subject:
        return alert.primary_subject.account_number in victims
    own = {account.account_number for account in own_accounts(accounts, site)}
    if alert.kind == "mule_network":  # a distributed part names its accounts, which may be known by no bank code
        own |= {subject.account_number for subject in alert.subjects if subject.account_number}
    return bool(own) and own <= victims


def _entity(key: AlertKey, alert: Alert) -> str:
    """Trace's own spelling of what the alert is on. It answers 409 to any other."""
    if key.type == "network":
        return key.network_id
    field = "accountID" if key.type == "account" else "txnID"
    if not alert.extra.get(field):
        raise MissingField(f"extra.{field}", "feedback must quote it, so this connection cannot drop it")
    return str(alert.extra[field])


async def _look_up(client: Client, key: AlertKey, label: str, decided_at: datetime, context: Context) -> str | None:
    """An alert shows only its latest label, so a later one hides whether ours ever arrived."""
    try:
        seen = (await client.alert(context, key.type, key.id)).parse(wire.Labelled)
    except Refused as error:
        raise Uncertain(f"feedback may have arrived, and the alert cannot be read back: {error}") from None
    if not seen.most_recent_feedback:
        return None
    if seen.decision_date:
        later_by = client.site.aware(seen.decision_date) - decided_at
        if seen.most_recent_feedback == label and abs(later_by) < _ROUNDING:
            return "found on the alert"
        if later_by < timedelta(0):
            return None
    raise Uncertain("feedback may have arrived, but the alert now shows another decision")
