"""The load, in rounds. Each source notes what the hub has acknowledged, and so now owes."""

import json
import threading
from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import Path

from benchmarks.faults.caller import Caller
from benchmarks.faults.configuration import SCORES
from benchmarks.faults.plan import Size
from sandbox.mastercard_trace import Dispersion, Holder, Transfer
from sandbox.thetaray import Activity, common
from sandbox.vendors import Vendors

_THETARAY_LOGIN = b64encode(f"{common.INBOUND_USERNAME}:{common.INBOUND_PASSWORD}".encode()).decode()
_REVISED = 2
"""How many of the API's alerts in a round are then updated, twice each."""


@dataclass(frozen=True)
class Owed:
    source: str
    case_manager: str | None
    titles: tuple[str, ...] = ()
    """Of an alert that was updated: each version's title, in the order acknowledged."""


@dataclass
class Promises:
    alerts: dict[str, Owed] = field(default_factory=dict)
    """By `source_id`. A polled alert is owed from the moment that its source raises it."""
    traces: dict[str, str] = field(default_factory=dict)
    """For each payment that the hub agreed to trace, the delivery's id."""

    def cases(self) -> int:
        return sum(owed.case_manager is not None for owed in list(self.alerts.values()))


class Sources:
    def __init__(self, vendors: Vendors, hub: Caller, size: Size, muddled: threading.Event, folder: Path) -> None:
        self._folder = folder
        self._vendors, self._hub, self._muddled = vendors, hub, muddled
        self._batch = size.round_alerts // 2 - 1  # Mastercard and Thredd raise one each
        self.promises = Promises()

    def submit(self, number: int) -> None:
        """The canonical API. Two rounds in a row share an Oracle customer, so that cases are also added to."""
        customer, names = f"api-customer-{number // 2}", [f"api-{number}-{place}" for place in range(self._batch)]
        managers = {names[0]: "oracle_ihub"}
        alerts = [
            {
                "source_id": name,
                "title": "Version 1",
                "score": SCORES[managers.get(name)],
                "subjects": [{"actor_id": customer if name in managers else name, "name": "Ada Example"}],
            }
            for name in names
        ]
        self._hub.post("/v1/alerts", alerts)
        titles = ("Version 1", "Version 2", "Version 3")
        for title in titles[1:]:
            self._hub.post("/v1/alerts", [alert | {"title": title} for alert in alerts[-_REVISED:]])
        for name in names:
            self.promises.alerts[name] = Owed("api", managers.get(name), titles if name in names[-_REVISED:] else ())

    def leave_file(self, number: int) -> None:
        """A drop. The file is written in place, and is owed once its marker is there."""
        path, managers = (
            self._folder / f"alerts-{number}.jsonl",
            {f"file-{number}-0": "oracle_ihub", f"file-{number}-1": None},
        )
        for name, manager in managers.items():
            alert = {
                "source_id": name,
                "score": SCORES[manager],
                "subjects": [{"actor_id": name, "name": "Ada Example"}],
            }
            with path.open("a") as file:
                file.write(json.dumps(alert) + "\n")
        path.with_suffix(".done").touch()
        self.promises.alerts.update({name: Owed("drop", manager) for name, manager in managers.items()})

    def push(self, number: int) -> None:
        """ThetaRay. While callbacks are muddled, a batch comes twice at the same moment, once backwards."""
        names = [f"activity-{number}-{place}" for place in range(self._batch)]
        managers = dict(zip(names, ("lucinity", "oracle_ihub") if number % 2 else ("lucinity",), strict=False))
        self._hub.post("/v1/actors", {"source_id": names[0], "kind": "person", "name": "Ada Example"})
        activities = [
            Activity(
                activity_id=name, account_id=name, customer_id=name, severity=round(100 * SCORES[managers.get(name)])
            )
            for name in names
        ]
        batch = self._vendors.thetaray.center.raise_alerts(activities)
        with ThreadPoolExecutor() as senders:
            list(senders.map(self._distribute, [batch, batch[::-1]] if self._muddled.is_set() else [batch]))
        for each in activities:
            self.promises.alerts[f"{each.activity_id}:{each.risk_id}"] = Owed(
                "thetaray", managers.get(each.activity_id)
            )

    def pay(self, number: int) -> None:
        """A payment that Thredd scores as a scam, and now and then one that it does not."""
        references = {f"scam-{number}": "urgent"} | ({} if number % 4 else {f"genuine-{number}": "rent"})
        payments = [
            {
                "source_id": name,
                "occurred_at": datetime.now(UTC),
                "amount": {"value": "1250.00", "currency": "EUR"},
                "debtor": {"name": "Ada Example", "account_number": f"{number:010}", "actor_id": name},
                "creditor": {"name": "Fictional Trading BV", "account_number": "DE89370400440532013000"},
                "remittance": reference,
            }
            for name, reference in references.items()
        ]
        self._hub.post("/v1/transactions", payments)
        self.promises.alerts[f"scam-{number}"] = Owed("thredd", "oracle_ihub")

    def flag_mule(self, number: int) -> None:
        holder = Holder(account=f"mule-{number}", bank="77", score=SCORES["oracle_ihub"], name="Ada Example")
        alert = self._vendors.trace.add_account_alert(holder)
        self.promises.alerts[f"account:{alert['id']}"] = Owed("mastercard_trace", "oracle_ihub")

    def trace(self, number: int) -> None:
        """The key makes it safe to ask again. A conflict says that the trace is already uncertain."""
        payment = Transfer(source=f"victim-{number}", dest=f"payee-{number}", value=125_000, txn_id=f"t{number:010}")
        holders = [Holder(account=account, bank="77") for account in (payment.source, payment.dest)]
        self._vendors.trace.add_network(Dispersion(accounts=holders, payments=[payment], alerted=False))
        path, key = "/v1/connections/mastercard_trace/operations/trace?wait=0", {"Idempotency-Key": payment.txn_id}
        reply = self._hub.post(path, {"txn_id": payment.txn_id, "type": "FRAUD"}, key, accept=HTTPStatus.CONFLICT)
        self.promises.traces[payment.txn_id] = reply.headers["Location"].split("/")[-2]

    def _distribute(self, batch: object) -> None:
        self._hub.post("/v1/inbound/thetaray/alerts", batch, {"Authorization": f"Basic {_THETARAY_LOGIN}"})
