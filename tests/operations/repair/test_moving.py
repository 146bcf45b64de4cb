"""What becomes of the work of a connection that is no longer configured."""

from sandbox.driver import eventually
from tests.support.hubs import route
from tests.support.operators import command
from tests.support.scenes import alert, opened_cases


def test_it_is_reported_and_can_be_moved_or_discarded(stage):
    def set_up(**adapters):
        connections = {name: stage.connection(adapter) for name, adapter in adapters.items()}
        events = {"oracle_ihub": ["alert.created", "case.created"], "webhook": "alert.created"}
        return stage.set_up(connections, [route(name, events[adapters[name]], name=name) for name in adapters])

    hub = set_up(cases="oracle_ihub", archive="webhook", spare="webhook").serve()
    for name in ("cases", "archive", "spare"):
        hub.post(f"/v1/connections/{name}/pause")
    alerts = [hub.post("/v1/alerts", alert(f"a-{number}", "c-1"))["id"] for number in range(2)]
    hub.post("/v1/cases", {"source_id": "own", "title": "Put together by hand", "subject": {"actor_id": "c-2"}})
    assert hub.post("/v1/deliveries/move", {"connection": "archive", "to": "spare"})["refused"] == 2
    set_up(new_cases="oracle_ihub", new_archive="webhook").restart()

    def reported():
        return {each["connection"] for each in hub.items("/v1/findings", kind="connection_removed", state="open")}

    eventually(lambda: reported() == {"cases", "archive", "spare"}, "the findings")
    hub.post("/v1/alerts", alert("a-1", "c-1", title="Corrected"))
    wrong = hub.post("/v1/deliveries/move", {"connection": "cases", "to": "new_archive"})
    assert (wrong["changed"], wrong["refused"]) == (0, 2)
    assert hub.post("/v1/deliveries/move", {"connection": "cases", "to": "new_cases"})["changed"] == 2
    command(hub, "deliveries", "move", "--connection", "archive", "--to", "new_archive")
    assert hub.post("/v1/deliveries/discard", {"connection": "spare"})["changed"] == 2

    hub.settle()
    assert sorted(len(case["alert_ids"]) for case in opened_cases(hub, 2, connection="new_cases")) == [0, 2]
    received = [(each["data"]["id"], each["data"]["version"]) for each in hub.vendors.receiver.events()]
    assert sorted(received) == sorted(zip(alerts, (1, 2), strict=True))
    assert {case["state"] for case in hub.items("/v1/cases", connection="cases")} == {"abandoned"}
    assert hub.items("/v1/alerts", routed=False) == []
    eventually(lambda: not reported(), "the findings to be withdrawn")
