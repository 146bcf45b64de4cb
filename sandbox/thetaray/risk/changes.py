from datetime import UTC, datetime
from typing import Any, Literal

from aiohttp import web

from sandbox.thetaray.common import Callbacks, control


class RiskChanges:
    def __init__(self, callbacks: Callbacks) -> None:
        self.classes: dict[str, str] = {}
        self._callbacks = callbacks

    def routes(self) -> list[web.RouteDef]:
        return [control("risk/classify", self.classify)]

    async def classify(
        self,
        customer_id: str,
        rating: str = "High",
        score: int = 85,
        shape: Literal["single", "by_risk"] = "single",
        analyst: str | None = None,
    ) -> dict[str, Any]:
        """With an `analyst`, it is a manual reclassification."""
        previous, self.classes[customer_id] = self.classes.get(customer_id, "Low"), rating
        now = datetime.now(UTC)
        customer: dict[str, Any] = {"customer_id": customer_id, "customer_name": "Ada Example"}
        customer |= {"reclassification": analyst is not None, "user_name": analyst, "note": None}
        if shape == "single":
            customer |= {"risk_classification": rating, "risk_score": score, "previous_classification": previous}
        else:
            customer |= {**_by_risk(rating, score), "previous_classification": _by_risk(previous, 10)}
        date = f"{now:%d/%m/%Y}" if shape == "single" and analyst is None else now.isoformat()
        return await self._callbacks.deliver("risk_changes", {"execution_date": date, "customers": [customer]})


def _by_risk(rating: str, score: int) -> dict[str, Any]:
    values = {"effective_classification": rating[:1], "ml_score": score}
    return {f"rv_cra_ml_risk_{risk}_{name}": value for risk in ("aml", "san") for name, value in values.items()}
