"""Placing, listing and lifting legal holds. What they keep is tested with purging."""

from tests.support.scenes import alert


def test_a_hold_is_placed_listed_and_lifted_once(hub):
    record_id = hub.post("/v1/alerts", alert("under-hold"))["id"]
    hold = hub.post("/v1/legal-holds", {"record_id": record_id, "reason": "Order 2026/17"})
    assert (hold["record_type"], hold["placed_by"]) == ("alert", hub.get("/v1/me")["name"])
    assert hub.items("/v1/legal-holds", record_id=record_id, active=True) == [hold]

    lifted = hub.post(f"/v1/legal-holds/{hold['id']}/lift")
    assert hub.post(f"/v1/legal-holds/{hold['id']}/lift") == lifted
    assert hub.items("/v1/legal-holds", record_id=record_id, active=True) == []
    assert hub.items("/v1/legal-holds", record_id=record_id, active=False) == [lifted]
    actions = [entry["action"] for entry in hub.items("/v1/audit", target=record_id)]
    assert actions == ["legal_hold.lifted", "legal_hold.placed"]
