"""Confirmed frauds and scams, which train Thredd's model.

A label counts each time that it arrives, a review marked as a risk in the portal counts as one too, and none can be
withdrawn. So each is claimed in memory before it is sent, and whoever finds another's claim sends nothing. Nothing
keeps an analyst from marking a payment that has a label, so that is a finding.
"""

from datetime import UTC, datetime
from typing import Any, Literal

from pydantic import Field

from adapters.thredd.alerts import MARKED_AS_RISK, REVIEW_STATUS, review_outcome
from adapters.thredd.api import LABELS, Api
from adapters.thredd.claims import Claims
from adapters.thredd.ids import payment_id_of
from adapters.thredd.manifest import LABEL_PAYMENT
from adapters.thredd.payments import Fields, section
from adapters.thredd.wire import Entities, LabelDetails, PaymentTransactionReturn, checked
from hub.domain import Alert, Verdict, describe
from hub.sdk import Context, Feedback, Finding, MissingField, NotSent, Refused, Sent, Settings, Unavailable

_RETURN_TYPES = {"scam": "Scam", "fraud": "Fraud"}
_IN_THE_PORTAL = NotSent("the payment is marked as a risk in Thredd's portal, so a label would count twice")


class LabelParams(Settings):
    transaction: str = Field(min_length=1, description="The payment's source_id.")
    typology: Literal["scam", "fraud"]
    details: LabelDetails = Field(default_factory=LabelDetails)


class CheckParams(Settings):
    alert: str = Field(min_length=1, description="The alert's source_id.")


async def report_double_count(leg_id: str, context: Context) -> bool:
    """Run after a label and after a risk in the portal are stored, so that whichever comes last sees the other."""
    alert = await context.find(Alert, leg_id)
    if not (alert and alert.record.extra.get(MARKED_AS_RISK) and await Claims(leg_id, context).has_arrived()):
        return False
    summary = "A payment was labelled by the hub and marked as a risk in Thredd's portal, so it counts twice there."
    context.report(Finding(kind="label_counts_twice", key=alert.id, summary=summary, record_ids=(alert.id,)))
    return True


async def label_for_verdict(feedback: Feedback, api: Api) -> Sent | NotSent:
    verdict, leg_id = feedback.verdict, feedback.alert.record.source_id
    typology = api.settings.mule_counts_as if verdict.typology == "mule" else verdict.typology
    return_type = _RETURN_TYPES.get(typology or "") if verdict.outcome == "suspicious" else None
    is_marked = any(each.outcome == "suspicious" for each in feedback.reported)
    if verdict.outcome == "suspicious" and is_marked and not await Claims(leg_id, api.context).is_won():
        return _IN_THE_PORTAL
    if return_type is None:
        return await _no_label(leg_id, verdict, api)
    subject, sent = feedback.alert.record.primary_subject, await api.sent_leg(leg_id)
    if sent and subject and subject.actor_id not in (None, sent["customerId"]):
        return NotSent("the payment is now another customer's than Thredd was told", needs_attention=True)
    payment = feedback.dossier.transactions.get(payment_id_of(leg_id))
    try:
        details = LabelDetails.model_validate(section(payment.record, "label") if payment else {})
    except ValueError as error:
        raise Refused(f"extra.thredd.label is not valid: {describe(error)}") from None
    return await _label(leg_id, return_type, verdict.decided_at or api.context.created_at, details, api)


async def label_on_request(params: LabelParams, api: Api) -> dict[str, Any]:
    """For a payment that raised no alert at Thredd, and that was found out in some other way."""
    legs = await api.sent_legs(params.transaction)
    if not legs:
        raise Refused("this connection never sent Thredd a payment with this source_id")
    results = []
    for sent in legs:
        leg_id, return_type = sent["transactionId"], _RETURN_TYPES[params.typology]
        result = await _label(leg_id, return_type, api.context.created_at, params.details, api)
        note = result.note if isinstance(result, Sent) else result.reason
        results.append({"direction": sent["direction"], "sent": isinstance(result, Sent), "note": note})
    return {"legs": results}


async def _no_label(leg_id: str, verdict: Verdict, api: Api) -> NotSent:
    claim = await Claims(leg_id, api.context).rival()
    if verdict.outcome == "suspicious" and verdict.typology is None:
        if claim:
            return _claimed(claim, claim["type"])
        if objection := await _portal_objection(leg_id, api):
            return objection
        raise MissingField("typology", "Thredd must be told fraud or scam; map one in the connection's typologies")
    if claim:
        return _claimed(claim, None)
    if verdict.outcome == "not_suspicious":
        return NotSent("Thredd takes no label for a genuine payment")
    return NotSent("Thredd takes labels only for a confirmed fraud or scam")


async def _label(leg_id: str, return_type: str, at: datetime, details: LabelDetails, api: Api) -> Sent | NotSent:
    claims = Claims(leg_id, api.context)
    is_won = await claims.is_won()
    if not is_won:
        claims.withdraw()  # what an attempt that crashed left behind
        if claim := await claims.rival():
            return _claimed(claim, return_type)
    objection = await _portal_objection(leg_id, api)
    if objection and not is_won:
        return objection
    sent = await api.sent_leg(leg_id)
    if sent is None:
        raise MissingField("original payment", "a label repeats its values, and this connection never sent it")
    event = _label_event(sent, return_type, min(at, datetime.now(UTC)), details)
    if not is_won:
        await claims.contest(return_type)

    async def send() -> bool:
        """Only the step knows whether an earlier attempt has sent the label, before the objection arose."""
        if objection is None:
            await api.send(LABELS, event)
        return objection is None

    try:
        result = await api.context.step(LABEL_PAYMENT, send, key=sent["direction"])
    except (Refused, Unavailable):  # Thredd did nothing
        claims.withdraw()
        raise
    if result is False:  # an operator who settles the step supplies None or text
        claims.withdraw()
        return objection or _IN_THE_PORTAL
    claims.note(return_type, "arrived")
    await api.context.commit()
    await report_double_count(leg_id, api.context)
    return Sent(f"labelled as {return_type}")


def _label_event(sent: Fields, return_type: str, at: datetime, details: LabelDetails) -> Fields:
    fields = {
        **{name: sent.get(name) for name in Entities.model_fields},
        **details.model_dump(),
        "eventTime": at.astimezone(UTC).replace(microsecond=0),
        "originalAmount": sent["amount"],
        "originalEventTime": sent["eventTime"],
        "originalTransactionDirection": sent["direction"],
        "originalTransactionId": sent["transactionId"],
        "returnType": return_type,
    }
    return checked(PaymentTransactionReturn, fields)


async def _portal_objection(leg_id: str, api: Api) -> NotSent | None:
    alert = await api.context.find(Alert, leg_id)
    extra = alert.record.extra if alert else {}
    if extra.get(MARKED_AS_RISK):
        return _IN_THE_PORTAL
    if REVIEW_STATUS in extra and review_outcome(str(extra[REVIEW_STATUS]), api.settings) != "not_suspicious":
        return NotSent("the review in Thredd's portal may have marked it as a risk already", needs_attention=True)
    return None


def _claimed(claim: Fields, return_type: str | None) -> NotSent:
    if claim["state"] != "arrived":
        return NotSent(f"an earlier {claim['type']} label may have reached Thredd", needs_attention=True)
    if claim["type"] != return_type:
        return NotSent(f"the payment is labelled as {claim['type']}, and Thredd takes no change", needs_attention=True)
    return NotSent(f"the payment is labelled as {claim['type']} already")
