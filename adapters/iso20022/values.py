"""Amounts, times and references."""

import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from adapters.iso20022.node import Node, child, text
from hub.domain import Money, References, describe

_DECIMAL = re.compile(r"[+-]?(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})")
_DATE = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(Z|[+-][0-9]{2}:[0-9]{2})?")


def decimal_of(node: Node, path: str) -> Decimal | None:
    written = text(node, path)
    return Decimal(written) if written and _DECIMAL.fullmatch(written) else None


def money(node: Node, *paths: str) -> Money:
    amount = child(node, *paths)
    if not amount:
        raise ValueError(f"{paths[0]} has no currency" if text(node, *paths) else f"{paths[0]} is missing")
    value = decimal_of(amount, "#text")
    if value is None:
        raise ValueError(f"{paths[0]} is not a number written like 1234.50")
    try:
        return Money(value=value, currency=(text(amount, "@Ccy") or "").upper())
    except ValueError as error:
        raise ValueError(f"{paths[0]}: {describe(error)}") from None


def date_of(written: str | None) -> date | None:
    try:
        return date.fromisoformat(written[:10]) if written else None
    except ValueError:
        return None


def reference(node: Node, *paths: str) -> str | None:
    """Schemes fill a compulsory reference with NOTPROVIDED, which would tie unrelated payments together."""
    found = text(node, *paths)
    return None if found and found.upper() in ("NOTPROVIDED", "NOT PROVIDED", "NONREF") else found


def uetr(node: Node, path: str) -> str | None:
    found = reference(node, path)
    return found and found.lower()


def references(node: Node, message_id: str | None, prefix: str = "") -> References:
    """A message about an earlier payment has the same elements, with the prefix `Orgnl`."""
    return References(
        message_id=message_id,
        instruction_id=reference(node, f"{prefix}InstrId"),
        end_to_end_id=reference(node, f"{prefix}EndToEndId"),
        transaction_id=reference(node, f"{prefix}TxId"),
        clearing_reference=reference(node, f"{prefix}ClrSysRef"),
    )


class Reading:
    """Reads the values of one transaction that can be doubtful without stopping it, and gathers the doubts."""

    def __init__(self, timezone: ZoneInfo | None, warnings: list[str]) -> None:
        self._timezone = timezone
        self.warnings = list(warnings)

    def copy(self) -> "Reading":
        return Reading(self._timezone, self.warnings)

    def moment(self, candidates: dict[str, str | None]) -> datetime | None:
        """The first of the times, by element name, that is valid."""
        for name, written in candidates.items():
            if written is None:
                continue
            try:
                moment = _parse_moment(written)
            except ValueError:
                self.warnings.append(f"{name} is not a valid date or time")
                continue
            if moment.tzinfo is None and self._timezone is None:
                self.warnings.append(f"{name} has no time zone and none is set: read as UTC")
            return moment if moment.tzinfo else moment.replace(tzinfo=self._timezone or UTC)
        return None

    def required_moment(self, candidates: dict[str, str | None]) -> datetime:
        if moment := self.moment(candidates):
            return moment
        raise ValueError(f"it has no valid date in {' or '.join(candidates)}")

    def value_date(self, written: str | None) -> date | None:
        day = date_of(written)
        if written and day is None:
            self.warnings.append("the value date is not a valid date")
        return day

    def optional_money(self, node: Node, *paths: str) -> Money | None:
        if not (child(node, *paths) or text(node, *paths)):
            return None
        try:
            return money(node, *paths)
        except ValueError as error:
            self.warnings.append(str(error))
            return None


def _parse_moment(written: str) -> datetime:
    if day := _DATE.fullmatch(written):  # Python would take the offset of 2026-03-01+01:00 for a time of day
        written = f"{day[1]}T00:00:00{day[2] or ''}"
    end_of_day = "T24:00:00" in written
    moment = datetime.fromisoformat(written.replace("T24:00:00", "T00:00:00"))
    if not 1900 <= moment.year < 2999:
        raise ValueError("a placeholder such as 0001-01-01")
    return moment + timedelta(days=1) if end_of_day else moment
