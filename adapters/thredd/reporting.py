"""Payments that need no score at once, and what later becomes of those that Thredd knows."""

from decimal import Decimal
from functools import partial

from adapters.thredd.api import NON_REAL_TIME, REAL_TIME, Api
from adapters.thredd.manifest import REPORT_PAYMENT, SCORE_PAYMENT
from adapters.thredd.payments import (
    Fields,
    lacks_counterparty,
    later_status,
    leg_fields,
    non_real_time,
    real_time,
    status_of,
)
from adapters.thredd.scoring import too_old
from hub.domain import Transaction
from hub.sdk import NotSent, Site, Stored


async def report_payment(stored: Stored[Transaction], site: Site, api: Api) -> NotSent | None:
    payment, context = stored.record, api.context
    known = await api.sent_legs(payment.source_id)
    status = status_of(payment)
    if known and not (status == "New" and known[0]["msgStatus"] == "Setup"):
        return None if await report_status(payment, known, site, api) else _nothing_to_send(payment, known[0])
    if reason := too_old(payment, api):
        return NotSent(reason)
    legs = (await context.dossier([stored])).legs(payment)
    fields = leg_fields(payment, legs, api.settings, site, context.created_at)
    if skipped := lacks_counterparty(legs, fields):
        return skipped
    events = [_first_event(each, payment) for each in fields]
    if known and events[0]["msgStatus"] == "Setup":
        return NotSent("Thredd has the set-up of this payment already")
    await _send(events, api)
    for event in events:  # only now, or a second attempt would take an on-us payment with one leg sent for done
        api.note_sent(event)
    return None


async def report_status(payment: Transaction, known: list[Fields], site: Site, api: Api) -> bool:
    """For the legs that Thredd has. Returns whether the status was news to it."""
    status = status_of(payment)
    news = [sent for sent in known if status not in ("New", sent["msgStatus"])]
    await _send([later_status(sent, payment, site, api.context.created_at) for sent in news], api)
    for sent in news:
        api.note_sent(sent | {"msgStatus": status})
    return bool(news)


def _nothing_to_send(payment: Transaction, sent: Fields) -> NotSent:
    """A second event would count as a second payment in Thredd's profile of the customer."""
    told = Decimal(str(sent["amount"]["value"])), sent["amount"]["currency"]
    if told != (payment.amount.value, payment.amount.currency):
        return NotSent("Thredd has this payment with another amount, and takes no correction", needs_attention=True)
    return NotSent("Thredd has this payment already, and takes no news of it but a failure, cancellation or return")


def _first_event(fields: Fields, payment: Transaction) -> Fields:
    """Only paymentRT has the status that announces a future-dated payment."""
    if fields.get("msgStatus") == "Setup" and status_of(payment) == "New":
        return real_time(fields)
    return non_real_time(fields, payment)


async def _send(events: list[Fields], api: Api) -> None:
    for event in events:
        if event["msgStatus"] == "Setup":
            await api.context.step(SCORE_PAYMENT, partial(api.send, REAL_TIME, event), key=event["direction"])
            continue
        left_out = None if api.settings.report_counterparty_branch else "counterpartyBranchId"
        body = {name: value for name, value in event.items() if name != left_out}
        await api.context.step(REPORT_PAYMENT, partial(api.send, NON_REAL_TIME, body), key=event["direction"])
