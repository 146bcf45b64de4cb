"""What an analyst concluded."""

from typing import Literal

from pydantic import Field

from hub.domain.base import Model, Moment, Text

Outcome = Literal["suspicious", "not_suspicious", "inconclusive"]
Typology = Literal[
    "mule", "scam", "fraud", "sanctions", "pep", "money_laundering", "terrorist_financing", "structuring", "other"
]


class Verdict(Model):
    outcome: Outcome
    typology: Typology | None = None
    action: Literal["release", "block"] | None = Field(default=None, description="What happens to a held payment.")
    note: Text | None = None
    code: Text | None = Field(default=None, description="The resolution code in the deciding system.")
    decided_by: Text | None = None
    decided_at: Moment | None = Field(default=None, description="When the hub hears of it, if not given.")

    def says_the_same_as(self, other: "Verdict") -> bool:
        """True if passing this on after `other` would tell nobody anything new."""
        return (
            self.outcome == other.outcome
            and self.typology in (None, other.typology)
            and self.action in (None, other.action)
        )
