"""Screens a payment in the call that hands it over. A payment system is waiting, so nothing else is sent."""

import asyncio

from adapters.lucinity import wire
from adapters.lucinity.calls import Call
from adapters.lucinity.client import send
from adapters.lucinity.counterparties import as_screened
from adapters.lucinity.payments import known_at_lucinity, payment_calls
from adapters.lucinity.settings import LucinitySettings
from hub.domain import Transaction
from hub.sdk import Answer, Context, Dossier, OutcomeUnknown, Stored

HITS_CHANNEL = "screening_hits"
_SIDES = {"OUTBOUND": "debtor", "INBOUND": "creditor"}


async def screen(settings: LucinitySettings, stored: Stored[Transaction], dossier: Dossier, context: Context) -> Answer:
    calls = payment_calls(stored, dossier, settings, screen=True)

    async def ask(call: Call) -> wire.Screened:
        reply = await send(call, settings, context)
        screened = reply.parse(wire.Screened)
        if screened.hits:
            whose = {"actor_id": call.body["account_owner_id"], "account_id": call.body["account_id"]}
            whose |= {"leg_id": call.body["id"], "side": _SIDES[call.body["direction"]]}
            note = {"payment_id": stored.record.source_id, "asked_at": context.created_at, **whose}
            context.submit(HITS_CHANNEL, note | {"reply": reply.json()})
        return screened

    # Both legs of an on-us payment go at once, and both finish: a hit on one is kept even if the other fails.
    replies = []
    for outcome in await asyncio.gather(*map(ask, calls), return_exceptions=True) if calls[1:] else [await ask(*calls)]:
        if isinstance(outcome, BaseException):
            raise outcome
        replies.append(outcome)
    providers = tuple(dict.fromkeys(provider for reply in replies for provider in reply.hits))
    if not all(reply.is_whole for reply in replies):  # clearing one provider's hit says nothing for another
        raise OutcomeUnknown("Lucinity gave no screening result, or one other than HIT and MISS: is screening enabled?")
    context.link(stored, stored.record.source_id)
    sent = [(call.body.get("description"), as_screened(call.body["counterparty"])) for call in calls]
    read = [sent, known_at_lucinity(dossier.legs(stored.record), dossier)]
    return Answer(hit=bool(providers), reasons=providers, read=read)
