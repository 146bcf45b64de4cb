"""Alerted activities, in each of the shapes in which they leave ThetaRay."""

import uuid
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from sandbox.thetaray.common import SOLUTION

FLOW = "monthly_analysis"
Shape = Literal["array", "object", "externalised", "externalised_nested"]


class Activity(BaseModel):
    model_config = ConfigDict(extra="forbid")

    activity_id: str = Field(default_factory=lambda: str(uuid.uuid4()))
    risk_id: str = "rapid_movement"
    severity: int = 90
    account_id: str | int | None = "account-1"
    customer_id: str | None = None
    transactions: list[str | int] = []
    occurred_on: str = "2026-03-01 00:00:00"

    def distributed(self) -> dict[str, Any]:
        keys = {"account_id": self.account_id, "customer_id": self.customer_id}
        trace = [{"features": ["outflow_ratio"], "identifiers": self.transactions}]
        ranks = [
            {"identifier": "branch", "rating": None, "rank": None},
            {"identifier": "outflow_ratio", "rating": 880, "rank": 1},
        ]
        return {
            "alertedActivityId": self.activity_id,
            "occurredOnDate": self.occurred_on,
            "occurredOnField": "month",
            "solutionId": SOLUTION,
            "evaluationFlowId": FLOW,
            "dataPermission": "dpv:sandbox",
            "primaryKeySet": {name: value for name, value in keys.items() if value is not None},
            "risk": {
                "id": self.risk_id,
                "name": self.risk_id.replace("_", " ").capitalize(),
                "severity": self.severity,
                "category": "default",
                "description": "Funds left the account soon after they arrived",
                "conditions": [{"identifier": "unusual", "value": True, "displayName": "Unusual", "trace": trace}],
                "global_trace": self.transactions,
            },
            "evaluation": {
                "features": [{"identifier": "branch", "value": 12}, {"identifier": "outflow_ratio", "value": 0.98}],
                "evaluationSteps": {"model": {"type": "TR Algo", "fusionScore": 0.61, "features": ranks}},
                "order": ["model"],
            },
        }

    def externalised(self, *, nested: bool) -> dict[str, Any]:
        """Thinner than the distributed copy, and with text where that has numbers."""
        request = self.distributed()
        risk, evaluation = request.pop("risk"), request.pop("evaluation")
        del risk["global_trace"]
        risk["severity"] = str(self.severity)
        risk["conditions"] = [{"identifier": "unusual", "value": "true", "displayName": "Unusual"}]
        request["groupingKeySet"] = {"party_id": self.customer_id} if self.customer_id else {}
        rest = {"primaryEntitiesList": [], "risk": risk, "evaluation": {"features": evaluation["features"]}}
        return {"alertRequest": request | rest} if nested else {"alertRequest": request, **rest}


def message(activities: list[Activity], shape: Shape = "array") -> Any:
    if shape == "object":
        return activities[0].distributed()
    if shape == "array":
        return [activity.distributed() for activity in activities]
    return {"data": [activity.externalised(nested=shape == "externalised_nested") for activity in activities]}
