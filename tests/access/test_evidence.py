"""One call gives all that the hub has on a case."""

import json
from base64 import b64decode

import jsonschema

from sandbox.driver import eventually
from tests.imports.files import mt103
from tests.support.scenes import alert, customer


def test_the_evidence_of_a_case(hub):
    customer(hub, "suspect")
    upload = hub.api.post("/v1/imports", content=mt103("EVIDENCE-1")).json()
    eventually(lambda: hub.get(f"/v1/imports/{upload['id']}")["state"] == "done")
    payment = hub.items("/v1/transactions")[0]
    first = alert("evidence", "suspect", transactions=[payment["source_id"]])
    alert_id = hub.post("/v1/alerts", first)["id"]
    hub.post("/v1/alerts", {**first, "score": 0.95})
    hub.post("/v1/alerts", alert("unrelated"))
    case_id = hub.post("/v1/cases", {"source_id": "evidence", "alerts": ["evidence"]})["id"]
    hub.post(f"/v1/cases/{case_id}/verdicts", {"outcome": "suspicious", "note": "A mule."})
    hub.settle()

    evidence = hub.get(f"/v1/cases/{case_id}/evidence")

    components = hub.get("/openapi.json")["components"]
    jsonschema.validate(evidence, {"$ref": "#/components/schemas/Evidence", "components": components})
    assert (evidence["case"]["status"], [each["score"] for each in evidence["alerts"]]) == ("closed", [0.95])
    assert [each["record"]["score"] for each in evidence["versions"] if each["record_id"] == alert_id] == [0.9]
    assert [each["source_id"] for each in evidence["actors"]] == ["suspect"]
    assert [each["channel"] for each in evidence["messages"]] == ["alerts", "alerts", "cases", "verdicts"]
    assert json.loads(evidence["messages"][0]["body"]) == first
    routed, [delivery], [verdict] = evidence["events"][0], evidence["deliveries"], evidence["verdicts"]
    assert routed["routes"] == {delivery["route"]: "matched"}
    assert routed["configuration"] == delivery["configuration"]
    assert ([attempt["result"] for attempt in delivery["log"]], verdict["note"]) == (["delivered"], "A mule.")
    [original] = evidence["originals"]
    assert (b64decode(original["base64"]).decode(), original["transaction_ids"]) == (
        mt103("EVIDENCE-1"),
        [payment["id"]],
    )
    assert "unrelated" not in str(evidence)
    assert "bank-b" not in str(evidence)
    [read] = hub.items("/v1/audit", target=case_id, action="data.read")
    assert {alert_id, payment["id"]} < set(read["details"]["ids"])

    hub.sql("UPDATE messages SET body = NULL WHERE id = %s", [evidence["messages"][0]["id"]])
    hub.sql("UPDATE messages SET size = 1e9 WHERE id = %s", [evidence["messages"][1]["id"]])
    messages = hub.get(f"/v1/cases/{case_id}/evidence")["messages"]
    assert [each["omitted"] for each in messages] == ["purged", "size", None, None]
