"""A connection's settings, and the words of Lucinity's that are known without any."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator, Field, field_validator

from adapters.lucinity.manifest import ENDPOINTS
from hub.domain import ActorKind, Currency, Outcome
from hub.sdk import ApiKeyAuth, Settings, Url

T = TypeVar("T")
Action = Literal["release", "block"]

_OUTCOMES: dict[str, Outcome] = {
    "suspicious": "suspicious",
    "true positive": "suspicious",
    "not suspicious": "not_suspicious",
    "non suspicious": "not_suspicious",
    "false positive": "not_suspicious",
    "whitelist": "not_suspicious",
    "inconclusive": "inconclusive",
}
_ACTIONS: dict[str, Action] = {"block": "block", "release": "release", "allow": "release", "approve": "release"}
_ROUTE = re.compile(r"((GET|POST|PUT|PATCH|DELETE) )?/([^\s{}?#]|\{id\})*")


def _no_float(value: object) -> object:
    if isinstance(value, float):
        raise ValueError('write the number in quotes, as in "0.92", so that it stays exact')
    return value


Exact = Annotated[Decimal, BeforeValidator(_no_float)]


class Defaults(Settings):
    """For records that lack what Lucinity demands. With no default, such a record's delivery stops."""

    actor_kind: ActorKind | None = None
    account_kind: Literal["current", "savings", "credit_card", "loan", "term_deposit", "trading"] | None = None
    transaction_status: Literal["pending", "completed"] | None = None


class HolderRoles(Settings):
    """Lucinity's word for each role. Only `OWNER` is documented."""

    owner: str = "OWNER"
    joint_owner: str = "OWNER"
    representative: str = "REPRESENTATIVE"
    beneficiary: str = "BENEFICIARY"


class LucinitySettings(Settings):
    url: Url
    auth: ApiKeyAuth
    currency: Currency | None = Field(default=None, description="The platform's, if it is not the institution's.")
    rates: dict[Currency, Annotated[Exact, Field(gt=0, lt=10**7)]] = Field(
        default={}, description="What one unit of each other currency is worth in the platform's."
    )
    defaults: Defaults = Field(default_factory=Defaults)
    holder_roles: HolderRoles = Field(default_factory=HolderRoles)
    screen_for: tuple[Literal["FRAUD", "SANCTIONS"], ...] = Field(default=("FRAUD", "SANCTIONS"), min_length=1)
    resolutions: dict[str, Outcome] = Field(default={}, description="What the site's resolutions and feedback mean.")
    decisions: dict[str, Action] = Field(default={}, description="What the site's decisions on a payment mean.")
    reopening_actions: tuple[str, ...] = Field(default=(), description="The workflow actions that reopen a case.")
    feedback_overlap_days: int = Field(default=1, ge=1, le=366, description="How far each poll reaches back.")
    feedback_review_days: int = Field(default=90, ge=1, le=3660, description="How far the hourly review reaches back.")
    focal_actor_type: str | None = Field(
        default=None, min_length=1, description="If set, a case's subject is also among its `actors`, with this type."
    )
    paths: dict[str, str] = Field(default={}, description="`/path` or `METHOD /path` for an assumed operation.")

    @field_validator("paths")
    @classmethod
    def _usable(cls, paths: dict[str, str]) -> dict[str, str]:
        guesses = {endpoint.name: endpoint.route for endpoint in ENDPOINTS if endpoint.assumed}
        for name, route in paths.items():
            if name not in guesses:
                raise ValueError(f"{name} is not an operation with an assumed path")
            if not _ROUTE.fullmatch(route) or ("{id}" in route) != ("{id}" in guesses[name]):
                raise ValueError(f'{name} must have the form of "{guesses[name]}", with or without the method')
        return paths

    def outcome_of(self, word: str | None) -> Outcome | None:
        return _meaning(word, self.resolutions, _OUTCOMES)

    def reopens(self, action: str | None) -> bool:
        return _plain(action or "") in map(_plain, ("reopen", "reopened", "reopen case", *self.reopening_actions))

    def action_of(self, word: str | None) -> Action | None:
        return _meaning(word, self.decisions, _ACTIONS)


def _meaning(word: str | None, *tables: Mapping[str, T]) -> T | None:
    """Events say `Suspicious` where reports say `SUSPICIOUS`, so letter case and separators do not count."""
    wanted = _plain(word or "")
    return next((meaning for table in tables for known, meaning in table.items() if _plain(known) == wanted), None)


def _plain(word: str) -> str:
    return re.sub(r"[\s_-]", "", word).casefold()
