"""Keeps Lucinity's copies of actors, accounts and payments up to date. It takes them in any order."""

from collections.abc import Sequence
from typing import cast

from adapters.lucinity.calls import Call
from adapters.lucinity.client import send_step
from adapters.lucinity.customers import account_calls, actor_calls
from adapters.lucinity.payments import payment_calls
from adapters.lucinity.settings import LucinitySettings
from hub.domain import Account, Actor, Record, Transaction
from hub.sdk import Context, Dossier, Event, NotSent, Refused, Site, Stored

RECORD_EVENTS = [
    f"{kind}.{change}" for kind in ("actor", "account", "transaction") for change in ("created", "updated")
]


def is_lacking(stored: Stored[Record]) -> bool:
    return stored.sent_version is None or stored.sent_version < stored.version


def calls_for(stored: Stored[Record], dossier: Dossier, settings: LucinitySettings) -> list[Call]:
    if isinstance(stored.record, Actor):
        return actor_calls(cast(Stored[Actor], stored), settings, dossier.site)
    if isinstance(stored.record, Account):
        return account_calls(cast(Stored[Account], stored), settings, dossier.site)
    return payment_calls(cast(Stored[Transaction], stored), dossier, settings)


def step_key(stored: Stored[Record], number: int) -> str:
    """With the version in it, a record that changes between two attempts is sent again whole."""
    return f"{stored.id}:{stored.version}:{number}"


async def upload(stored: Stored[Record], calls: Sequence[Call], settings: LucinitySettings, context: Context) -> None:
    for number, call in enumerate(calls):
        await send_step(call, step_key(stored, number), settings, context)
    context.link(stored, stored.record.source_id)


async def prepare(stored: Stored[Record], settings: LucinitySettings, site: Site, context: Context) -> list[Call]:
    """Only a payment's mapping depends on other records, so only a payment costs a look-up."""
    dossier = await context.dossier([stored]) if isinstance(stored.record, Transaction) else Dossier(site)
    return calls_for(stored, dossier, settings)


async def send_event(settings: LucinitySettings, site: Site, event: Event, context: Context) -> NotSent | None:
    if event.subject is None:
        raise Refused(f"{event.type} carries no record")
    if not is_lacking(event.subject):
        return NotSent("Lucinity already has this version")
    await upload(event.subject, await prepare(event.subject, settings, site, context), settings, context)
    return None
