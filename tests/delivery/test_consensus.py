"""What one bank says of a shared alert reaches the others only where it is that bank's to say."""

from itertools import pairwise

import pytest

from sandbox.driver import eventually
from sandbox.mastercard_trace.scheme import Dispersion, Holder, network_alert
from tests.support.banks import INSTITUTIONS, items, post
from tests.support.hubs import route

BANKS = {"11": "bank-a", "22": "bank-b", "CCCCNL2A": "bank-c"}
MULE, CLEAR = {"outcome": "suspicious", "typology": "mule"}, {"outcome": "not_suspicious"}


@pytest.fixture(scope="module")
def hub(shared_stage):
    connection = shared_stage.connection("mastercard_trace", "central", distribute=True)
    connections = {"network": connection, "oracle": shared_stage.connection("oracle_ihub")}
    routes = [route("oracle", when="alert.kind == 'mule_network'")]
    hub = shared_stage.set_up(connections, routes, institutions=INSTITUTIONS).serve()
    hub.banks = {code: hub.caller("admin", name) for code, name in BANKS.items()}
    hub.supervisor = hub.caller("supervisor", "central")
    return hub


def part(hub, code, raised):
    def found():
        return [each for each in items(hub.banks[code], "/v1/alerts") if f":{raised['id']}" in each["source_id"]]

    return eventually(found)[0]


def decide(hub, code, raised, verdict):
    """Returns the labels that the source then has."""
    post(hub.banks[code], f"/v1/alerts/{part(hub, code, raised)['id']}/verdicts", verdict)
    return labels(hub, raised)


def labels(hub, raised):
    hub.settle()
    return [each["feedback"] for each in hub.vendors.trace.ledger.feedback if each["alertID"] == raised["id"]]


def network(hub, *codes):
    serial = len(items(hub.banks["CCCCNL2A"], "/v1/alerts", kind="mule_network"))
    return hub.vendors.trace.add_network(dispersion(serial, *codes))


def dispersion(serial, *codes):
    """From a victim at bank C through an account at each of these banks."""
    accounts = [{"account": f"{serial}00000{place}", "bank": code} for place, code in enumerate(("CCCCNL2A", *codes))]
    numbers = [each["account"] for each in accounts]
    payments = [{"source": one, "dest": other, "value": 100} for one, other in pairwise(numbers)]
    return Dispersion(accounts=accounts, payments=payments)


def disagreements(hub):
    return [
        each["details"]["verdicts"]
        for each in items(hub.supervisor, "/v1/findings", kind="network_disagreement", state="open")
    ]


def test_a_network_is_called_legitimate_once_and_only_when_all_its_banks_agree(hub):
    raised = network(hub, "11", "22")
    assert decide(hub, "22", raised, MULE) == decide(hub, "11", raised, CLEAR) == ["ACTIONED_MULE"]
    assert disagreements(hub) == [{"bank-a": "not_suspicious", "bank-b": "suspicious"}]
    assert items(hub.banks["11"], "/v1/findings") == []

    assert decide(hub, "22", raised, CLEAR) == ["ACTIONED_MULE"]
    assert decide(hub, "CCCCNL2A", raised, CLEAR) == ["ACTIONED_MULE", "CONFIRMED_LEGITIMATE"]
    assert disagreements(hub) == []
    assert decide(hub, "11", raised, MULE)[2:] == ["ACTIONED_MULE"]


def test_nor_if_one_of_its_suspects_is_at_a_bank_that_cannot_be_asked(hub):
    raised = network(hub, "11", "99")
    assert decide(hub, "CCCCNL2A", raised, CLEAR) == decide(hub, "11", raised, CLEAR) == []


def test_an_alert_that_is_corrected_to_another_bank_is_that_banks_to_decide(hub):
    raised = hub.vendors.trace.add_account_alert(Holder(account="555000", bank="11", score=0.9))
    wrong = part(hub, "11", raised)
    raised.update(accountID="556000", owningBankID="22")
    part(hub, "22", raised)
    assert [each["record_ids"] for each in items(hub.banks["11"], "/v1/findings", kind="alert_reassigned")] == [
        [wrong["id"]]
    ]
    assert decide(hub, "11", raised, CLEAR) == []
    assert decide(hub, "22", raised, MULE) == ["ACTIONED_MULE"]


def test_nor_while_one_of_its_accounts_stands_as_a_mule(hub):
    raised = network(hub, "11", "22")
    whole = part(hub, "22", raised)["source_id"]
    member = eventually(lambda: [it for it in items(hub.banks["22"], "/v1/alerts") if it["part_of"] == whole])[0]
    post(hub.banks["22"], f"/v1/alerts/{member['id']}/verdicts", MULE)
    assert [decide(hub, code, raised, CLEAR) for code in BANKS] == [[], [], []]
    assert {"bank-a": "not_suspicious", "bank-b": "suspicious", "bank-c": "not_suspicious"} in disagreements(hub)


def test_nor_while_a_case_that_cleared_a_part_is_reopened(hub):
    raised = network(hub, "11", "22")
    [case_id] = part(hub, "11", raised)["case_ids"]

    def analyst_sets(code):
        hub.vendors.oracle.set_status(
            eventually(lambda: hub.get(f"/v1/cases/{case_id}")["external_ids"])["oracle"], code
        )
        eventually(lambda: hub.get(f"/v1/cases/{case_id}")["status_code"] == code)
        return labels(hub, raised)

    assert analyst_sets("CCFP") == analyst_sets("INV") == []
    assert decide(hub, "22", raised, CLEAR) == decide(hub, "CCCCNL2A", raised, CLEAR) == []
    assert analyst_sets("CCFP") == ["CONFIRMED_LEGITIMATE"]


def test_nor_until_a_part_that_has_gained_a_suspect_is_cleared_again(hub):
    raised = hub.vendors.trace.add_network(dispersion(900, "11", "22"))
    assert decide(hub, "11", raised, CLEAR) == []
    grown = network_alert(dispersion(900, "11", "22", "11"))
    raised["transactionAlerts"].append(grown["transactionAlerts"][-1] | {"networkAlertID": raised["id"]})
    [finding] = eventually(lambda: items(hub.banks["11"], "/v1/findings", kind="network_grew"))
    assert finding["record_ids"] == [part(hub, "11", raised)["id"]]
    assert decide(hub, "22", raised, CLEAR) == decide(hub, "CCCCNL2A", raised, CLEAR) == []
    assert decide(hub, "11", raised, CLEAR) == ["CONFIRMED_LEGITIMATE"]
    assert items(hub.banks["11"], "/v1/findings", kind="network_grew", state="open") == []
