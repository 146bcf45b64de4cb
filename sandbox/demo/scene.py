"""What each part of the story has to hand: the hub, the vendors, and a way to say and check things."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import httpx
from rich.console import Console

from sandbox.driver import HubProcess, eventually
from sandbox.thetaray import Activity, common
from sandbox.vendors import Vendors

T = TypeVar("T")


class Untrue(Exception):
    """The story says something that did not happen."""


@dataclass
class Scene:
    hub: HubProcess
    vendors: Vendors
    banks: Mapping[str, httpx.Client]
    """An admin's client for each."""
    console: Console

    def chapter(self, title: str) -> None:
        self.console.print(f"\n{title}", style="bold")

    def confirm(self, is_true: object, claim: str) -> None:
        if not is_true:
            raise Untrue(claim)
        self.console.print(f"  ok  {claim}")

    def wait(self, check: Callable[[], T | None], what: str) -> T:
        try:
            return eventually(check, what, 120)
        except TimeoutError as error:
            raise Untrue(str(error)) from None

    def items(self, path: str, bank: str = "bank-a", **params: str) -> list[dict[str, Any]]:
        return list(self.banks[bank].get(path, params=params).raise_for_status().json()["items"])

    def post(self, path: str, body: object) -> Any:
        return self.banks["bank-a"].post(path, json=body).raise_for_status().json()

    def distribute(self, activities: list[Activity]) -> Any:
        """ThetaRay pushes these to the hub. Returns the hub's answer."""
        return self.push(self.vendors.thetaray.center.raise_alerts(activities))

    def push(self, message: object) -> Any:
        login = (common.INBOUND_USERNAME, common.INBOUND_PASSWORD)
        reply = self.banks["bank-a"].post("/v1/inbound/monitoring/alerts", json=message, auth=login)
        return reply.raise_for_status().json()
