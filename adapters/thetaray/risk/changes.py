"""Classification changes. One shape has a single class for a customer; the other has one for each kind of risk."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

from adapters.thetaray.layout import dig
from adapters.thetaray.settings import RiskSettings
from adapters.thetaray.wire import Figure, Key, Many, fraction, moment, plain_text
from hub.domain import RiskAssessment
from hub.sdk import Assessment, Item, Site, Wire, read_each

_CLASS_KEY = re.compile(r"rv_cra_ml_risk_(\w+)_effective_classification")
_SLASHED_DATE = re.compile(r"(\d\d?)/(\d\d?)/((?:19|2\d)\d\d)(?:[ T](\d\d?):(\d\d)(?::(\d\d))?)?")
_TYPES = {"aml": "overall", "san": "sanctions"}


class _Changes(Wire):
    execution_date: str | None = None
    customers: Many[Any]


class _Customer(Wire):
    customer_id: Key
    customer_name: str | None = None
    reclassification: bool | None = None
    user_name: str | None = None
    note: str | None = None


class _Class(Wire):
    rating: Key
    score: Figure
    previous: str | None


@dataclass(frozen=True)
class ChangeReader:
    settings: RiskSettings
    site: Site

    def read(self, message: Any) -> Iterator[Item]:
        changes = _Changes.model_validate(message)
        return read_each(changes.customers, partial(self._read_one, self._when(changes.execution_date)), "customer")

    def _read_one(self, at: datetime | None, part: Any) -> Iterator[Assessment]:
        customer = _Customer.model_validate(part)
        classes = _classes(part)
        if not classes:
            raise ValueError("has no risk classification")
        for risk_type, found in classes.items():
            remarks = [
                found.previous and f"Was {found.previous}.",
                f"Reclassified by {customer.user_name or 'an analyst'}." if customer.reclassification else None,
                plain_text(customer.note),
            ]
            assessment = RiskAssessment(
                type=risk_type,
                rating=found.rating,
                score=fraction(found.score, self.settings.max_score),
                assessed_at=at,
                assessed_by=self.site.connection,
                note=" ".join(filter(None, remarks)) or None,
            )
            yield Assessment(
                actor=customer.customer_id,
                name=customer.customer_name,
                assessment=assessment,
                previous_rating=found.previous,
            )

    def _when(self, text: str | None) -> datetime | None:
        """A date such as 03/04/2026 is left out unless `date_order` says how to read it."""
        slashed = _SLASHED_DATE.fullmatch(text or "")
        if slashed is None:
            return moment(text, self.site)
        first, second, year, hour, minute, seconds = map(int, slashed.groups("0"))
        readings = set()
        for order, (day, month) in {"dmy": (first, second), "mdy": (second, first)}.items():
            if self.settings.date_order in (None, order):
                with suppress(ValueError):
                    readings.add(datetime(year, month, day, hour, minute, seconds, tzinfo=self.site.timezone))
        return readings.pop() if len(readings) == 1 else None


def _classes(customer: dict[str, Any]) -> dict[str, _Class]:
    paths = {"overall": ("risk_classification", "risk_score", "previous_classification")}
    for found in filter(None, map(_CLASS_KEY.fullmatch, customer)):
        if customer[found[0]] is not None:
            score = f"rv_cra_ml_risk_{found[1]}_ml_score"
            paths[_TYPES.get(found[1], found[1])] = (found[0], score, f"previous_classification.{found[0]}")
    return {
        risk_type: _Class(rating=customer[rating], score=customer.get(score), previous=dig(customer, previous))
        for risk_type, (rating, score, previous) in paths.items()
        if customer.get(rating) is not None
    }
