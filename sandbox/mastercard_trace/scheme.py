"""A compact description of stolen funds on the move, and the alerts that Trace would make of it."""

import uuid
from datetime import UTC, datetime
from statistics import fmean
from typing import Any, Self

from pydantic import AwareDatetime, Field, model_validator

from sandbox.mastercard_trace.rules import Strict

Json = dict[str, Any]


def new_id() -> str:
    return uuid.uuid4().hex


def stamp(moment: datetime | None = None) -> str:
    return (moment or datetime.now(UTC)).astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Holder(Strict):
    account: str = Field(min_length=5, max_length=34)
    bank: str = Field(min_length=1, max_length=20)
    score: float | None = Field(default=None, ge=0, le=1, description="An account without one gets no alert.")
    name: str | None = None


class Transfer(Strict):
    source: str
    dest: str
    value: int = Field(ge=1, description="In minor units.")
    currency: str | None = None
    txn_id: str = Field(default_factory=new_id)
    time: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
    numbered: bool = Field(default=True, description="Whether its alert has an id.")


class Dispersion(Strict):
    """Payments stand in the order in which the funds moved, so the first one's payer is the victim."""

    accounts: list[Holder]
    payments: list[Transfer] = Field(min_length=1)
    trace_type: str = "FRAUD"
    time: AwareDatetime | None = None
    alerted: bool = Field(default=True, description="If not, it raises no alert until one of its payments is traced.")

    @model_validator(mode="after")
    def _accounts_are_listed(self) -> Self:
        listed = {holder.account for holder in self.accounts}
        if any(not {payment.source, payment.dest} <= listed for payment in self.payments):
            raise ValueError("a payment names an account that is not listed")
        return self


def account_alert(holder: Holder, shared: Json) -> Json:
    alert = {
        "id": new_id(),
        "accountID": holder.account,
        "owningBankID": holder.bank,
        "owningBankName": f"Bank {holder.bank}",
        "name": holder.name,
        "muleScore": holder.score or 0,
        "endpointFlag": False,
        "receivesSalary": False,
        "numNetworks": 1,
    }
    return _stated(alert | shared)


def network_alert(dispersion: Dispersion) -> Json:
    alert_id, holders = new_id(), {holder.account: holder for holder in dispersion.accounts}
    shared = {"networkID": new_id(), "time": stamp(dispersion.time)}
    member = {**shared, "networkAlertID": alert_id, "traceType": dispersion.trace_type}
    generations: dict[str, int] = {}
    transactions = []
    for payment in dispersion.payments:
        generation = generations.get(payment.source, 0) + 1
        generations.setdefault(payment.dest, generation)
        transactions.append(_transaction_alert(payment, holders, {**member, "generation": generation}))
    scores = {holder.account: holder.score for holder in dispersion.accounts if holder.score is not None}
    times = [payment.time for payment in dispersion.payments]
    return {
        "id": alert_id,
        **shared,
        "transactionAlerts": transactions,
        "accountAlerts": [account_alert(holders[n], {**member, "generation": generations.get(n)}) for n in scores],
        "vizURL": f"https://pictures.trace.example/{alert_id}",
        "sourceTxnID": dispersion.payments[0].txn_id,
        "sourceTxnType": dispersion.trace_type,
        "length": len(transactions),
        "generations": max(generations.values()),
        "totalValue": sum(payment.value for payment in dispersion.payments),
        "sourceValue": dispersion.payments[0].value,
        "uniqueAccounts": len(holders),
        "meanDwellTime": "PT10M",
        "medianDwellTime": "PT10M",
        "meanMuleScore": round(fmean(scores.values() or [0]), 3),
        "elapsedTime": f"PT{int((max(times) - min(times)).total_seconds())}S",
        "numActionedMules": 0,
        "numLegitimate": 0,
        "numNotInvestigated": len(scores),
    }


def _transaction_alert(payment: Transfer, holders: dict[str, Holder], shared: Json) -> Json:
    source, dest = holders[payment.source], holders[payment.dest]
    alert = {
        "id": new_id() if payment.numbered else None,
        "txnID": payment.txn_id,
        "txnTime": stamp(payment.time),
        "sourceID": source.account,
        "sourceBankID": source.bank,
        "sourceBankName": f"Bank {source.bank}",
        "destID": dest.account,
        "destBankID": dest.bank,
        "destBankName": f"Bank {dest.bank}",
        "value": payment.value,
        "currency": payment.currency,
        "service": "FPS",
        "muleScore": dest.score,
        "dwellTime": "PT10M" if shared["generation"] > 1 else None,
    }
    return _stated(alert | shared)


def _stated(alert: Json) -> Json:
    return {name: value for name, value in alert.items() if value is not None}
