"""What the command, the upload and a connection that fetches files may all say about a file."""

from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, StringConstraints, field_validator

from hub.domain import Currency
from hub.domain.base import Model, Text
from hub.domain.identity import CORE_SOURCE
from hub.sdk.formats import ReadOptions
from hub.sdk.settings import Name

FileType = Literal["actor", "account", "transaction", "alert"]
DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal[".", ","]
_Word = Annotated[Text, StringConstraints(min_length=1, max_length=100)]


class ImportOptions(Model):
    source: Name = Field(default=CORE_SOURCE, description="Keeps apart two of your systems that use the same ids.")
    history: bool = Field(default=False, description="Past data: it sets off no real-time vendor and opens no case.")
    type: FileType | None = None
    mapping: Text | None = Field(default=None, description="The text of a mapping file, or a shipped one's name.")
    encoding: _Word | None = None
    delimiter: _Word | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    sheet: _Word | None = None
    timezone: _Word | None = Field(default=None, description="For times without a zone. Default: the institution's.")
    currency: Currency | None = Field(default=None, description="For amounts without one. Default: the institution's.")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError("not a time zone such as Europe/Amsterdam") from None

    def at(self, timezone: ZoneInfo, currency: str) -> Self:
        """With the institution's zone and currency where none was given."""
        own = {"timezone": self.timezone or timezone.key, "currency": self.currency or currency}
        return self.model_copy(update=own)

    def for_reading(self) -> ReadOptions:
        return ReadOptions(
            timezone=ZoneInfo(self.timezone) if self.timezone else None,
            currency=self.currency,
            record_type=self.type,
            mapping=self.mapping,
            encoding=self.encoding,
            delimiter=self.delimiter,
            date_order=self.date_order,
            decimal=self.decimal,
            sheet=self.sheet,
        )
