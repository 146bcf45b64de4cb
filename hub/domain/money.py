"""An exact amount in a currency."""

from decimal import Decimal
from typing import Annotated, Any, Self

import iso4217
from pydantic import AfterValidator, BeforeValidator, PlainSerializer, WithJsonSchema, model_validator

from hub.domain.base import Model

# Old statements still name withdrawn currencies, and markets use a few codes that ISO 4217 never listed.
_UNLISTED = {
    **dict.fromkeys(["ANG", "BGN", "CNH", "CUC", "CYP", "DEM", "EEK", "FRF", "HRK", "LTL", "LVL", "MRO"], 2),
    **dict.fromkeys(["MTL", "NLG", "SIT", "SKK", "SLL", "STD", "VEF", "ZMK", "ZWL", "ATS", "FIM", "IEP"], 2),
    **dict.fromkeys(["BEF", "BYR", "ESP", "GRD", "ITL", "LUF", "PTE"], 0),
    "XBT": 8,
}
_EXPONENTS: dict[str, int] = _UNLISTED | {currency.code: currency.exponent or 0 for currency in iso4217.Currency}
_UNITS = {code: Decimal(1).scaleb(-exponent) for code, exponent in _EXPONENTS.items()}
_LARGEST = Decimal(10) ** 18
_FINEST = Decimal("1e-9")


def _known(code: str) -> str:
    if code not in _EXPONENTS:
        raise ValueError("not an ISO 4217 currency code")
    return code


def _exact(value: Any) -> Any:
    if isinstance(value, float):
        raise ValueError("an amount must be text, a whole number or a Decimal, never a float")
    return value


Currency = Annotated[str, AfterValidator(_known)]
_Amount = Annotated[
    Decimal,
    BeforeValidator(_exact),
    PlainSerializer(lambda value: f"{value:f}", return_type=str),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "number"}]}, mode="validation"),
]


class Money(Model):
    """Written as text with at least the currency's decimals, so that `12.5` and `12.50` are the same content."""

    value: _Amount
    currency: Currency

    @model_validator(mode="after")
    def _to_currency_decimals(self) -> Self:
        value = self.value
        if value.copy_abs() >= _LARGEST:
            raise ValueError("an amount has at most 18 digits before the decimal point")
        padded = value.quantize(_UNITS[self.currency])
        if padded != value:
            if value.quantize(_FINEST) != value:
                raise ValueError("an amount has at most 9 decimals")
            padded = value.normalize()
        self.__dict__["value"] = padded or padded.copy_abs()  # a Decimal can be minus zero
        return self

    @classmethod
    def from_minor_units(cls, units: int, currency: str) -> Self:
        return cls(value=Decimal(units).scaleb(-_EXPONENTS[_known(currency)]), currency=currency)

    def minor_units(self) -> int:
        """The amount in cents, pence and the like. Raises `ValueError` rather than round."""
        units = self.value.scaleb(_EXPONENTS[self.currency])
        if units != units.to_integral_value():
            raise ValueError(f"the amount is finer than the smallest unit of {self.currency}")
        return int(units)

    def __str__(self) -> str:
        return f"{self.value:f} {self.currency}"
