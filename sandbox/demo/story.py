"""The story. Each claim about a vendor is checked against that simulator's own record."""

from typing import Any

from sandbox.demo import cast
from sandbox.demo.cast import BICS, MULE, NEXT_MULE, OTHERS
from sandbox.demo.scene import Scene
from sandbox.faults import Fault
from sandbox.mastercard_trace import Dispersion, Holder, Transfer
from sandbox.thetaray import Activity

_SOURCES = {"monitoring", "scams", "network"}


def tell(scene: Scene) -> None:
    scene.vendors.oracle.faults.active.append(outage := Fault(kind="error", path="/event"))
    _files(scene)
    _alerts(scene)
    _network(scene)
    case = _case(scene, outage)
    _verdict(scene, case)
    _held_payment(scene)
    scene.chapter("7. The record")
    scene.confirm(not any(each.refusals for each in scene.vendors.simulators.values()), "No vendor refused a request.")
    scene.confirm(scene.hub.run("audit", "verify").returncode == 0, "The audit trail's hash chain verifies.")


def _files(scene: Scene) -> None:
    scene.chapter("1. Two banks import their files")
    folder = scene.hub.directory
    files = {bank: cast.write_customers(folder, bank) for bank in BICS}
    files["bank-a"].append(cast.write_payments(folder))
    for bank, paths in files.items():
        done = scene.hub.run("import", *map(str, paths), "--institution", bank)
        summary = (done.stdout + done.stderr).strip().splitlines()[-1]
        scene.confirm(done.returncode == 0, f"{bank}: {summary}")


def _alerts(scene: Scene) -> None:
    scene.chapter("2. Alerts come in")
    [scam] = scene.wait(lambda: scene.items("/v1/alerts", source="scams"), "Thredd's score")
    scene.wait(lambda: len(scene.vendors.thredd.scored) == 2, "Thredd to score both payments")
    scene.confirm(scam["score"] > 0.9, f"Thredd scored 2 payments, and one to {MULE.name} at {scam['score']}.")
    batch = [
        Activity(activity_id="TR-1001", account_id=MULE.id, transactions=scam["transactions"]),
        Activity(activity_id="TR-1002", account_id=OTHERS[0].id, severity=40),
    ]
    scene.confirm(scene.distribute(batch)["stored"] == 2, f"ThetaRay pushed 2 alerts, one on {MULE.name}'s account.")
    again = scene.distribute(batch)
    scene.confirm((again["stored"], again["duplicates"]) == (0, 2), "It pushed them again: 2 duplicates absorbed.")


def _network(scene: Scene) -> None:
    scene.chapter("3. The central bank's Mastercard Trace connection finds a mule network")
    victim = Holder(account=cast.VICTIM_IBAN, bank=cast.VICTIM_BIC)
    mules = [Holder(account=it.iban, bank=BICS[it.bank], score=0.91, name=it.name) for it in (MULE, NEXT_MULE)]
    hops = [(victim, mules[0], 950_000), (mules[0], mules[1], 910_000)]
    payments = [Transfer(source=payer.account, dest=payee.account, value=value) for payer, payee, value in hops]
    scene.vendors.trace.add_network(Dispersion(accounts=[victim, *mules], payments=payments))
    for customer in (MULE, NEXT_MULE):
        _own_part(scene, customer)


def _own_part(scene: Scene, customer: cast.Customer) -> None:
    [part] = scene.wait(lambda: scene.items("/v1/alerts", customer.bank, kind="mule_network"), "the network alert")
    accounts = [account["account_number"] for account in part["network"]["accounts"]]
    scene.confirm(accounts == [customer.iban], f"{customer.bank} got only its own part: {customer.iban}.")


def _case(scene: Scene, outage: Fault) -> dict[str, Any]:
    scene.chapter("4. One customer, one case")
    oracle, lucinity = scene.vendors.oracle, scene.vendors.lucinity.casework
    scene.wait(lambda: sum(times for call, times in oracle.calls.items() if "/event" in call) > 1, "a retry")
    scene.confirm(not oracle.cases, "Oracle has been down all this time, and the hub keeps retrying.")
    outage.times = 0
    about_mule = scene.items("/v1/alerts", actor_id=MULE.id)
    alerts = {alert["id"]: alert["source"] for alert in about_mule}
    scene.wait(lambda: len(oracle.events) >= len(alerts) and _is_quiet(scene), "Oracle's case")
    [case] = scene.items("/v1/cases")
    scene.confirm(
        list(oracle.cases) == [case["external_ids"]["cases"]] and set(alerts.values()) == _SOURCES,
        f"Oracle is back: one case, {case['external_ids']['cases']}, has ThetaRay's, Thredd's and Mastercard's alerts.",
    )
    scene.confirm(not oracle.repeated_events(), f"The outage lost and doubled none of its {len(oracle.events)} alerts.")
    scene.confirm(len(alerts) == len(oracle.events), f"{MULE.name}'s page lists them all, however each names him.")
    scene.wait(lambda: lucinity.cases, "Lucinity's case")
    scene.confirm(
        NEXT_MULE.name in str(scene.vendors.lucinity.data.actors),
        f"bank-b has its own case on {NEXT_MULE.name}, in Lucinity.",
    )
    return case


def _verdict(scene: Scene, case: dict[str, Any]) -> None:
    scene.chapter("5. An analyst closes the case in Oracle as a true match, and the verdict travels back")
    vendors = scene.vendors
    vendors.oracle.set_status(case["external_ids"]["cases"], "CCTMER")
    closed = scene.wait(lambda: vendors.thetaray.center.alert("TR-1001")["resolution_code"], "ThetaRay's closure")
    scene.confirm(closed == "Suspicious", "ThetaRay: the alert is closed as Suspicious.")
    scene.wait(lambda: vendors.thredd.labels and _is_quiet(scene), "the labels")
    scene.confirm(
        [label["returnType"] for label in vendors.thredd.labels] == ["Scam"],
        "Thredd: the payment is labelled Scam, once.",
    )
    said = {
        (each["entityID"], each["feedback"])
        for each in vendors.trace.ledger.feedback
        if each["alertType"] == "ACCOUNT_ALERT"
    }
    scene.confirm(said == {(MULE.iban, "ACTIONED_MULE")}, "Mastercard: the account, and no other, is ACTIONED_MULE.")
    scene.confirm(
        vendors.thetaray.center.alert("TR-1002")["resolution_code"] is None, "The other customer's alert is untouched."
    )


def _held_payment(scene: Scene) -> None:
    scene.chapter("6. A payment is screened with ThetaRay and Thredd in one call")
    payment = cast.payment("PAY-1", OTHERS[1], "Sanctioned Example Ltd", "1250.00", "Invoice 17")
    screening = scene.post("/v1/screenings/transactions", payment)
    scene.confirm(screening["decision"] == "hold", "The payee's name is on a list: the payment is held.")
    oracle = scene.vendors.oracle
    [review] = scene.wait(lambda: list(oracle.cases)[1:], "the screening case")
    oracle.set_status(review, "CCFP")
    scene.confirm(
        oracle.cases[review]["type"] != oracle.cases[next(iter(oracle.cases))]["type"],
        f"An analyst reviews it in a screening case, {review}: a false positive.",
    )

    def decisions() -> list[str]:
        return [
            each["data"]["decision"] for each in scene.vendors.receiver.events() if each["type"] == "screening.decided"
        ]

    scene.wait(lambda: len(decisions()) > 1, "the release")
    scene.confirm(decisions() == ["hold", "release"], "The payment system is told by a signed webhook: released.")


def _is_quiet(scene: Scene) -> bool:
    return all(each["state"] in ("delivered", "skipped") for each in scene.items("/v1/deliveries"))
