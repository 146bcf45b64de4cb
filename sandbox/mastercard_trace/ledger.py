"""All that Trace has on record, and what feedback, a match and a trace do with it."""

from collections import defaultdict
from datetime import datetime, timedelta
from itertools import dropwhile

from sandbox.mastercard_trace.rules import FeedbackBody, MatchBody, refusal
from sandbox.mastercard_trace.scheme import Json, new_id, stamp

_ENTITIES = {"accounts": "accountID", "transactions": "txnID", "networks": "networkID"}
_BANK_FIELDS = ("owningBankID", "sourceBankID", "destBankID")
_NOT_IN_A_TRACE = {"muleScore", "generation", "name", "currency", "service", "dwellTime", "traceType", "numNetworks"}
_NEAR = timedelta(hours=1)


class Ledger:
    def __init__(self) -> None:
        self.alerts: dict[str, dict[str, Json]] = {feed: {} for feed in _ENTITIES}
        self.feedback: list[Json] = []
        self.traces: list[Json] = []
        self.banks: set[str] = set()
        """The caller's banks. With none it sees all, as a central bank would."""
        self._networks_by_payment: dict[str, Json] = {}
        self._payments_by_payer: defaultdict[str, list[Json]] = defaultdict(list)

    def add(self, network: Json, *, alerted: bool) -> None:
        for payment in network["transactionAlerts"]:
            self._networks_by_payment[payment["txnID"]] = network
            self._payments_by_payer[payment["sourceID"]].append(payment)
        if alerted:
            self._raise(network)

    def find(self, feed: str, alert_id: str) -> Json:
        if alert_id not in self.alerts[feed]:
            raise refusal(404, "no such alert")
        if not self.is_visible(self.alerts[feed][alert_id]):
            raise refusal(403, "this alert is another participant's")
        return self.alerts[feed][alert_id]

    def is_visible(self, alert: Json) -> bool:
        parts = alert.get("transactionAlerts", [alert])
        return not self.banks or any(part.get(field) in self.banks for part in parts for field in _BANK_FIELDS)

    def shown(self, alert: Json, *, include_all: bool) -> Json:
        """A network holds other banks' payments only on request, and then masked."""
        if "transactionAlerts" not in alert:
            return alert
        payments = [
            payment if self.is_visible(payment) else {**payment, "sourceID": "*****", "destID": "*****"}
            for payment in alert["transactionAlerts"]
            if include_all or self.is_visible(payment)
        ]
        accounts = list(filter(self.is_visible, alert["accountAlerts"]))
        return {**alert, "transactionAlerts": payments, "accountAlerts": accounts}

    def label(self, body: FeedbackBody) -> Json:
        feed = body.alertType.removesuffix("_ALERT").lower() + "s"
        alert = self.find(feed, body.alertID)
        if alert[_ENTITIES[feed]] != body.entityID:
            raise refusal(409, "the entity is not this alert's")
        alert.update(mostRecentFeedback=body.feedback, decisionDate=stamp(body.decisionDate))
        self.feedback.append({"feedbackID": new_id(), **body.model_dump(mode="json")})
        if feed == "accounts" and body.feedback == "ACTIONED_MULE":
            self._alert_payees(alert)
        return {"feedbackID": self.feedback[-1]["feedbackID"]}

    def match(self, body: MatchBody) -> Json:
        def distance(payment: Json) -> timedelta:
            return datetime.fromisoformat(payment["txnTime"]) - body.transactionTime

        if body.service == "OSS":
            found = [each for each in self._payments_by_payer[body.beneficiaryID] if timedelta(0) <= distance(each)]
        else:
            found = [
                each
                for each in self._payments_by_payer[body.sourceID]
                if each["destID"] == body.beneficiaryID and abs(each["value"] - body.amount) * 10 <= body.amount
            ]
        ranked = sorted((each for each in found if abs(distance(each)) <= _NEAR), key=lambda each: abs(distance(each)))
        return {
            "matchID": new_id(),
            "sourceID": body.sourceID,
            "beneficiaryID": body.beneficiaryID,
            "refTime": stamp(body.transactionTime),
            "matches": [{"txnID": each["txnID"], "time": each["txnTime"], "amount": each["value"]} for each in ranked],
        }

    def trace(self, txn_id: str, trace_type: str) -> list[Json]:
        network = self._networks_by_payment.get(txn_id.removeprefix("match"))
        if network is None:
            raise refusal(404, "no such transaction")
        self.traces.append({"txnID": txn_id, "type": trace_type})
        if trace_type == "RETRACTION":
            network = _retraction_of(network)
        if network["id"] not in self.alerts["networks"]:
            for alert in (network, *network["accountAlerts"], *network["transactionAlerts"]):
                alert["time"] = stamp()
            self._raise(network)
        shown = _from_payment(self.shown(network, include_all=False), txn_id.removeprefix("match"))
        thin = {
            members: [{name: alert[name] for name in alert if name not in _NOT_IN_A_TRACE} for alert in shown[members]]
            for members in ("accountAlerts", "transactionAlerts")
        }
        return [{**shown, **thin, "id": new_id()}]

    def _raise(self, network: Json) -> None:
        self.alerts["networks"][network["id"]] = network
        self.alerts["accounts"].update((alert["id"], alert) for alert in network["accountAlerts"])
        self.alerts["transactions"].update(
            (alert.get("id") or new_id(), alert) for alert in network["transactionAlerts"]
        )

    def _alert_payees(self, mule: Json) -> None:
        """A confirmed mule casts fresh suspicion on the accounts that it paid."""
        network = self.alerts["networks"].get(mule["networkAlertID"])
        payees = {payment["destID"] for payment in self._payments_by_payer[mule["accountID"]]}
        for alert in network["accountAlerts"] if network else ():
            if alert["accountID"] in payees:
                child = {name: alert[name] for name in alert if name not in ("mostRecentFeedback", "decisionDate")}
                child.update(id=new_id(), time=stamp(), parentAlertID=mule["id"])
                self.alerts["accounts"][child["id"]] = child


def _from_payment(network: Json, txn_id: str) -> Json:
    """A trace follows the funds onward. What came before may be missing, as when it came from another scheme."""
    payments = list(dropwhile(lambda payment: payment["txnID"] != txn_id, network["transactionAlerts"]))
    reached = {payment[end] for payment in payments for end in ("sourceID", "destID")}
    accounts = [alert for alert in network["accountAlerts"] if alert["accountID"] in reached]
    return {**network, "sourceTxnID": txn_id, "transactionAlerts": payments, "accountAlerts": accounts}


def _retraction_of(network: Json) -> Json:
    """Every participant hears of it through new alerts on the same accounts and payments."""
    alert_id = new_id()
    members = {
        name: [
            {**alert, "id": new_id(), "networkAlertID": alert_id, "traceType": "RETRACTION"} for alert in network[name]
        ]
        for name in ("accountAlerts", "transactionAlerts")
    }
    return {**network, **members, "id": alert_id, "sourceTxnType": "RETRACTION"}
