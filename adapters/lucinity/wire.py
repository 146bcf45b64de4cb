"""What Lucinity sends. Only the fields that the hub acts on are required."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Any
from uuid import UUID

from pydantic import AwareDatetime, ConfigDict, Field
from pydantic.alias_generators import to_camel

from hub.sdk import Wire

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEAR_2900 = 29_000_000_000

Name = Annotated[str, Field(min_length=1)]


class _Message(Wire):
    """Lucinity mixes camelCase and snake_case, so both are read everywhere."""

    model_config = ConfigDict(alias_generator=to_camel, validate_by_name=True)


class EventData(_Message):
    id: Name | None = None
    """The case, in all eight events."""
    user_id: str | None = None
    user_email: str | None = None
    assigned_to_user_id: str | None = None
    assigned_to_user_email: str | None = None
    resolution: str | None = None
    disposition_narrative: str | None = None
    comment: str | None = None
    action_name: str | None = None
    transaction_id: Name | None = None
    decision: str | None = None
    observation_id: Name | None = None
    feedback: str | None = None
    metadata: Any = None

    @property
    def hub_case_id(self) -> str | None:
        """Opening a case answers with a UUID, while events name its number. They do hand its metadata back."""
        value = self.metadata.get("hub_case_id") if isinstance(self.metadata, dict) else None
        try:
            return str(UUID(value)) if isinstance(value, str) else None
        except ValueError:
            return None


class WebhookEvent(_Message):
    name: str
    created_at: int | None = Field(default=None, ge=0, le=_YEAR_2900 * 1000)
    """Milliseconds, where every other time of Lucinity's is in seconds."""
    data: EventData

    @property
    def at(self) -> datetime | None:
        return None if self.created_at is None else _EPOCH + timedelta(milliseconds=self.created_at)

    @property
    def observed_at(self) -> datetime:
        """An event without a time must not overrule one that has it."""
        return self.at or _EPOCH

    @property
    def user(self) -> str | None:
        return self.data.user_email or self.data.user_id


class ObservedActor(_Message):
    actor_id: Name
    primary: bool | None = None


class Rule(_Message):
    id: str | None = None
    name: str | None = None


class Behaviour(_Message):
    """What an observation and its row in the feedback report have in common."""

    behavior_id: str | None = None
    behavior_name: str | None = None
    transaction_ids: list[Name] | None = None


class Observation(Behaviour):
    id: Name
    title: str | None = None
    score: Any = None
    date: Annotated[Decimal, Field(ge=0, le=_YEAR_2900)] | None = None
    actors: list[ObservedActor] | None = None
    rules: list[Rule] | None = None

    @property
    def at(self) -> datetime | None:
        return None if self.date is None else _EPOCH + timedelta(seconds=int(self.date))


class FeedbackRow(Behaviour):
    observation_id: Name
    observation_date: datetime | None = None
    feedback: str | None = None
    created_time: datetime | None = None
    """When the observation was made. Nothing in a row says when its feedback was given."""
    actor_id: str | None = None


class FeedbackNote(_Message):
    """Rows of the feedback report, wrapped by the hub with a time at which they were true."""

    rows: list[Any]
    true_at: AwareDatetime | None = None


class Placement(_Message):
    """The part of an observation that shows which case holds it, if any."""

    case_id: str | None = None


class CaseMembers(_Message):
    """The hub's own note of the observations in a case that Lucinity opened."""

    case_id: Name
    observation_ids: tuple[Name, ...]


class CaseCreated(_Message):
    case_id: Name


class MissingReference(_Message):
    id: str | None = None
    type: str | None = None


class Unfinalized(_Message):
    observation_id: str | None = None
    missing_references: list[MissingReference] | None = None


class ObservationAdded(_Message):
    observation_failed_finalization: list[Unfinalized] | None = None


class ScreeningResult(_Message):
    provider_name: str | None = None
    response: str | None = None

    @property
    def word(self) -> str:
        return (self.response or "").upper()


class Screened(_Message):
    request_id: str | None = None
    screening_results: list[ScreeningResult] | None = None

    @property
    def hits(self) -> list[str]:
        """The providers that matched."""
        return [each.provider_name or "Lucinity" for each in self.screening_results or () if each.word == "HIT"]

    @property
    def is_whole(self) -> bool:
        """Whether every provider has given a result that is understood."""
        words = {each.word for each in self.screening_results or ()}
        return bool(words) and words <= {"HIT", "MISS"}


class ScreeningNote(_Message):
    """A screening reply, wrapped by the hub with whose payment it was."""

    payment_id: Name
    leg_id: Name | None = None
    side: str | None = None
    actor_id: str | None = None
    account_id: str | None = None
    asked_at: datetime
    reply: Screened
