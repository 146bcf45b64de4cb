"""Account and transaction alerts. Each holds only its own data, so it is the same polled or found in a network."""

import re
from collections.abc import Mapping, Set
from hashlib import sha256
from typing import Any

from adapters.mastercard_trace import wire
from adapters.mastercard_trace.durations import in_words
from adapters.mastercard_trace.identity import UNNUMBERED, AlertKey
from hub.domain import Account, Agent, Alert, Money, Network, Party, Reason, Subject, Transaction, dump_json
from hub.sdk import Site

_BIC = re.compile(r"[A-Z]{6}[A-Z0-9]{2}([A-Z0-9]{3})?")
_REASONS = {
    "trace_type": "Traced from a payment reported as {}",
    "generation": "Generation {} of the dispersion",
    "dwell_time": "The funds stayed for {}",
    "num_networks": "Dispersion networks that the account was seen in: {}",
    "total_suspicious_value_inbound": "Suspicious funds received: {}",
    "total_suspicious_value_outbound": "Suspicious funds sent on: {}",
    "source_txn_type": "Starts from a payment reported as {}",
    "unique_accounts": "Accounts in the network: {}",
    "total_value": "Funds moved: {}",
    "elapsed_time": "The dispersion took {}",
    "parent_alert_id": "Raised by feedback on alert {}",
}
_AMOUNTS = {"total_suspicious_value_inbound", "total_suspicious_value_outbound", "total_value"}
_DURATIONS = {"dwell_time", "elapsed_time"}


def account_alert(alert: wire.AccountAlert, site: Site, currencies: Set[str] = frozenset()) -> Alert:
    """`currencies` are those that the payments of its network state."""
    found = Alert(
        source_id=AlertKey("account", alert.id).source_id,
        title="Suspected mule account",
        subjects=(_suspect(alert.account_id, alert.owning_bank_id, site, alert.name),),
        extra=unmapped(alert, {"mule_score", "name"}) | guess_in_totals(alert, site, currencies),
        **_shared_fields(alert, site, currencies),
    )
    return as_retraction(found) if wire.is_retraction(alert.trace_type) else found


def transaction_alert(alert: wire.TransactionAlert, site: Site) -> Alert:
    """The suspect is whoever received the funds. In generation 1, the payer is the victim of the fraud."""
    payer = Subject(
        role="victim" if alert.generation == 1 else "counterparty",
        account_number=alert.source_id,
        bank=alert.source_bank_id or None,
    )
    ends = (network_account(alert.source_id, alert.source_bank_id), network_account(alert.dest_id, alert.dest_bank_id))
    found = Alert(
        source_id=AlertKey("transaction", alert.id).source_id if alert.id else UNNUMBERED + _fingerprint(alert, site),
        title="Payment to a suspected mule account",
        subjects=(_suspect(alert.dest_id, alert.dest_bank_id, site), payer),
        network=Network(accounts=ends, transactions=(_payment(alert, site),)),
        extra=unmapped(alert, {"mule_score", "txn_time", "value", "currency", "service", "remit_info"}),
        **_shared_fields(alert, site, frozenset()),
    )
    return as_retraction(found) if wire.is_retraction(alert.trace_type) else found


def as_retraction(alert: Alert) -> Alert:
    """The hub stores no alert that is marked so. It raises a finding on the earlier ones about the same accounts."""
    extra = {**alert.extra, "retraction": True}
    return alert.model_copy(update={"title": "Report withdrawn", "score": None, "extra": extra})


def is_own(bank: str | None, site: Site) -> bool:
    """A site that lists no bank, such as a central bank that holds the connection for all, takes all as its own."""
    return not (site.bics or site.bank_codes) or site.is_own_bank(bank)


def network_account(number: str, bank: str | None) -> Account:
    return Account(source_id=number, account_number=number, **_bank(bank))


def reasons(alert: wire.BaseAlert, site: Site, currencies: Set[str]) -> tuple[Reason, ...]:
    stated = {name: value for name, value in alert if name in _REASONS and value not in (None, "")}
    stated |= {name: _total(stated[name], currencies or {site.currency}) for name in _AMOUNTS & stated.keys()}
    stated |= {name: in_words(stated[name]) for name in _DURATIONS & stated.keys()}
    return tuple(Reason(code=name, text=text.format(stated[name])) for name, text in _REASONS.items() if name in stated)


def guess_in_totals(alert: wire.BaseAlert, site: Site, currencies: Set[str]) -> dict[str, str]:
    """Only payments have a currency. The mark keeps a guess from replacing what another copy of the alert stated."""
    has_totals = any(name in _AMOUNTS and value is not None for name, value in alert)
    return {"assumed_currency": site.currency} if has_totals and not currencies else {}


def _total(units: int, currencies: Set[str]) -> str:
    if len(currencies) > 1:
        return f"{units} minor units of several currencies"
    return str(Money.from_minor_units(units, min(currencies)))


def unmapped(alert: wire.BaseAlert, mapped: set[str]) -> dict[str, Any]:
    return alert.model_dump(by_alias=True, exclude_none=True, exclude={"time", *mapped})


def _shared_fields(alert: wire.MemberAlert, site: Site, currencies: Set[str]) -> Mapping[str, Any]:
    network = None
    if alert.network_alert_id and alert.network_id:
        network = AlertKey("network", alert.network_alert_id, alert.network_id).source_id
    return {
        "kind": "mule",
        "score": alert.mule_score,
        "raised_at": site.aware(alert.time),
        "reasons": reasons(alert, site, currencies),
        "part_of": network,
    }


def _suspect(number: str, bank: str | None, site: Site, name: str | None = None) -> Subject:
    role = "primary" if is_own(bank, site) else "related"
    return Subject.model_validate({"role": role, "account_number": number, "bank": bank or None, "name": name or None})


def _bank(code: str | None) -> Mapping[str, Any]:
    """Trace puts a BIC and a scheme's own number for a bank in the same field."""
    return {"bic" if _BIC.fullmatch(code) else "bank_code": code} if code else {}


def _payment(alert: wire.TransactionAlert, site: Site) -> Transaction:
    guess = {} if alert.currency else {"assumed_currency": site.currency}
    return Transaction(
        source_id=alert.txn_id or _fingerprint(alert, site),
        occurred_at=site.aware(alert.txn_time),
        amount=Money.from_minor_units(alert.value, (alert.currency or site.currency).upper()),
        debtor=Party(account_number=alert.source_id),
        creditor=Party(account_number=alert.dest_id),
        agents=(
            Agent(role="debtor_agent", name=alert.source_bank_name, **_bank(alert.source_bank_id)),
            Agent(role="creditor_agent", name=alert.dest_bank_name, **_bank(alert.dest_bank_id)),
        ),
        scheme=alert.service,
        remittance=alert.remit_info,
        extra=alert.model_dump(include={"generation"}, exclude_none=True) | guess,
    )


def _fingerprint(alert: wire.TransactionAlert, site: Site) -> str:
    """Stands in for a missing id. It leaves out what may change between copies, such as the score."""
    payment = [alert.txn_id, alert.source_id, alert.dest_id, site.aware(alert.txn_time).timestamp(), alert.value]
    return sha256(dump_json([alert.network_alert_id, alert.parent_alert_id, *payment])).hexdigest()[:32]
