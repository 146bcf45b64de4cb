"""The accounts that alerts cast suspicion on, under ids that are the same whichever institution names them."""

from collections.abc import Collection, Sequence

from sqlalchemy import delete

from hub.config import Config
from hub.config.connections import SHARED_SOURCE
from hub.domain import Alert, Record, looks_like_iban, normalise_account_number
from hub.records.numbers import bank_of, banks_of, number_id
from hub.records.resolver import Identity, Resolution
from hub.runtime.unit import Unit
from hub.sdk import Stored
from hub.store.bulk import among
from hub.store.tables.links import account_flags


def are_kept(config: Config) -> bool:
    """Only a supervisor reads them."""
    return any(each.supervises for each in config.institutions.values())


def note(unit: Unit, resolved: Sequence[tuple[Stored[Record], Resolution]]) -> None:
    """A victim is under no suspicion.

    A warning repeats its sender's, and a distributed payment names its payer to the payee's bank. Neither is a second
    opinion.
    """
    if not are_kept(unit.config):
        return
    distributing = {name for name, each in unit.config.connections.items() if each.settings.distribute}
    for held, found in resolved:
        if not isinstance(held.record, Alert) or held.source == SHARED_SOURCE:
            continue
        named = [(each.role, identity) for each, identity in zip(held.record.subjects, found.named, strict=True)]
        if found.subject and held.record.primary_subject is None:
            named.append(("primary", found.subject))
        roles: dict[tuple[str, str], set[str]] = {}
        for role, identity in named:
            if account := _account(unit.config, held.institution, identity):
                roles.setdefault(account, set()).add(role)
        for (account_id, number), parts in roles.items():
            if "victim" not in parts and not (parts == {"counterparty"} and held.source in distributing):
                what = {"account": account_id, "number": number}
                unit.add(account_flags, {"alert_id": held.id, "institution": held.institution, **what})


def forget(unit: Unit, alert_ids: Collection[str]) -> None:
    unit.db.execute(delete(account_flags).where(among(account_flags.c.alert_id, alert_ids)))


def _account(config: Config, institution: str, identity: Identity) -> tuple[str, str] | None:
    number, banks = identity.number, identity.mention.banks
    if identity.account and identity.account.stored:
        account = identity.account.stored.record
        number = normalise_account_number(account.account_number or "") or number
        banks = banks_of(account) or banks
    if not number:
        return None
    if looks_like_iban(number):
        return number_id("", number), number
    owner = next(filter(None, (config.owners.of(bank, number) for bank in banks)), None) if banks else institution
    return number_id(owner or "", number, bank_of(config.site(owner or institution), number, banks)), number
