"""What the event call accepts. Keys are spelt as Oracle spells them, and any other key is refused."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, Json, model_validator

Flag = Literal["Y", "N"]
Code = Annotated[str, Field(min_length=1)]
Digits = Annotated[str, Field(pattern=r"^[0-9]{1,19}$")]
Embedded = Json[dict[str, Any]]

_ATTRIBUTES = {
    *("Process Flag", "Promotion Flag", "Run Skey", "Confidential Flag", "Processing Complete Flag", "Case Type"),
    *("Case Description", "Case Resolution", "Case Comments", "Case Summary", "Case Title", "Case Title Name"),
    *("Case Type Code", "Case SRC Code", "Created By", "Last Action Code", "Priority Status Code", "Priority Code"),
    *("Status Code", "Scenario Class Code", "Case Due Date", "Case Assignee", "Jurisdiction Code"),
    *("Business Domain", "Busines Domain Code"),
}
_MATCH_NUMBERS = {"Alert Id", "Column Score", "Overall Score", "Rule Id", "Result Id", "Target Key", "Watchlist Key Id"}
_MATCH_KEYS = _MATCH_NUMBERS | {
    *("TimeStamp", "Business Domain", "Coulmn Name", "Juridiction Code", "Matched Value", "RuleSet Id", "Ui Json"),
    *("Scoring Method", "Search String", "Search Type", "Source Entity", "Source Index Name", "Source Key"),
    "Target Index Name",
}


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", alias_generator=lambda name: name.replace("_", " ").title())


class _Event(_Part):
    event_code: Digits
    event_type: Code
    data_origin: Code
    status_code: Literal["NEW"]
    event_date: datetime | date | None = None
    mis_date: datetime | None = None
    jurisdiction_code: Code
    business_domain: Code
    event_priority: Literal["LOW", "MEDIUM", "HIGH"] | None = None
    event_reason: str | None = None
    scenario_id: int | None = None
    scenario_class: str | None = None
    score: float | None = Field(default=None, alias="eventScore")


class _Score(_Part):
    score: float | None
    score_code: Code
    score_type: str | None = None


class _Link(_Part):
    entity_type: Code
    focus_flag: Flag
    direct: Flag = Field(alias="DirectEntity Flag")
    entity_name: Code
    entity_code: Code
    entity_id: int | None = Field(default=None, alias="Entity ID")


class _WatchlistMap(_Part):
    watchlist_skey: Digits
    event_code: str | None
    event_type: Code


class _ListedEvent(_Part):
    event: _Event
    event_score: _Score
    event_entity_map: list[_Link]
    event_watchlist_map: _WatchlistMap | None = None
    event_screening_matches: list[dict[str, str]] = Field(default_factory=list)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if not (self.event.event_date or self.event.mis_date):
            raise ValueError("an event needs a date")
        if [link.focus_flag for link in self.event_entity_map].count("Y") != 1:
            raise ValueError("an event needs exactly one focus")
        for match in self.event_screening_matches:
            _only(_MATCH_KEYS, match)
            if not all(match[key].replace(".", "", 1).isdigit() for key in match.keys() & _MATCH_NUMBERS):
                raise ValueError("a match has text where a number belongs")
        return self


class _Group(_Part):
    case_id: int | None = Field(alias="caseId")
    promotion_flag: Flag
    event_list: list[_ListedEvent] = Field(min_length=1)
    event_group_attributes: dict[str, str | None]

    @model_validator(mode="after")
    def _known_attributes(self) -> Self:
        _only(_ATTRIBUTES, self.event_group_attributes)
        if not self.event_group_attributes.get("Case Type Code"):
            raise ValueError("a group needs a Case Type Code")
        if due := self.event_group_attributes.get("Case Due Date"):
            date.fromisoformat(due)
        return self


class _Matched(_Part):
    run_skey: int | None = None
    watchlist_skey: int | None = None
    json_text: Embedded | None = None


class _Candidate(_Part):
    json_text: Embedded | None = None
    applicant_id: str | None = Field(default=None, alias="Applicant ID")
    candidate_skey: int | None = None
    run_skey: int | None = None
    data_origin: str | None = None


class _Entity(_Part):
    type: Code
    entity_id: int | str | None = None
    business_persisitance: Flag | None = None
    data_origin: str | None = None
    focus_flag: Flag | None = None
    prospect: Embedded | None = Field(default=None, alias="prospect")
    risk_assessment: Embedded | None = Field(default=None, alias="riskAssesment")
    watchlist_matched: _Matched | None = None
    candidate_ev: _Candidate | None = None

    @model_validator(mode="after")
    def _pep_is_a_flag(self) -> Self:
        if self.prospect and self.prospect.get("PEP Flag") not in ("Y", "N", None):
            raise ValueError("PEP Flag is Y or N")
        return self


class _Primary(_Part):
    entity_id: int | str
    entity_type: Code


class EventRequest(_Part):
    event_group: list[_Group] = Field(min_length=1)
    entity_list: list[_Entity] = Field(min_length=1)
    primary_entity: _Primary | None

    def entity_ids(self) -> list[int | str]:
        listed = [entity.entity_id for entity in self.entity_list if entity.entity_id is not None]
        return [*listed, self.primary_entity.entity_id] if self.primary_entity else listed

    @model_validator(mode="after")
    def _references_are_listed(self) -> Self:
        listed = {(entity.type.upper(), str(entity.entity_id)) for entity in self.entity_list}
        applicants = [entity.candidate_ev.applicant_id for entity in self.entity_list if entity.candidate_ev]
        listed |= {(entity.type.upper(), code) for entity in self.entity_list for code in applicants if code}
        events = [event for group in self.event_group for event in group.event_list]
        named = {(link.entity_type.upper(), link.entity_code) for event in events for link in event.event_entity_map}
        if self.primary_entity:
            named.add((self.primary_entity.entity_type.upper(), str(self.primary_entity.entity_id)))
        if named - listed:
            raise ValueError("an entity is referred to that the Entity List lacks")
        if len({event.event.event_code for event in events}) != len(events):
            raise ValueError("two events have one Event Code")
        return self


def _only(known: set[str], fields: dict[str, Any]) -> None:
    if unknown := fields.keys() - known:
        raise ValueError(f"unknown keys: {sorted(unknown)}")
