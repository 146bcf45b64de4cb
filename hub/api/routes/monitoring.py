"""What is going on, and what became of one record."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from pydantic import Field, field_validator

from hub.api.exchange import Reader, TheHub, reply
from hub.config.routes import EVENT_TYPES
from hub.domain import Alert, RecordType
from hub.domain.base import Id
from hub.operations.monitoring.metrics import HubCollector
from hub.operations.monitoring.overview import Overview, Window, read_overview
from hub.operations.queries.feed import Feed, read_feed
from hub.operations.queries.filters import Paging
from hub.operations.queries.graph import Graph, read_graph
from hub.operations.queries.messages import RawMessage, read_message
from hub.operations.queries.search import Hits, search
from hub.operations.queries.timeline import Timeline, read_timeline
from hub.records.loading import load, row_by_id
from hub.store.database import read_at_one_moment
from hub.store.tables.records import RECORD_TABLES, alerts

router = APIRouter()


class FeedQuery(Paging):
    type: list[str] = Field(
        default=[], description="May be repeated.", json_schema_extra={"items": {"enum": [*EVENT_TYPES]}}
    )

    @field_validator("type")
    @classmethod
    def _known(cls, types: list[str]) -> list[str]:
        if not set(types) <= set(EVENT_TYPES):
            raise ValueError(f"the types of event are: {', '.join(EVENT_TYPES)}")
        return types


@router.get("/v1/overview", tags=["monitoring"])
def get_overview(hub: TheHub, caller: Reader, window: Window = "hour") -> Overview:
    """What has flowed where, how each connection is doing, and what waits for a person."""
    with hub.unit(caller.institution) as unit:
        read_at_one_moment(unit.db)  # or an open breaker could show beside counts from before its failures
        return read_overview(unit, caller.institution, window)


@router.get("/v1/search", tags=["monitoring"])
def search_records(hub: TheHub, caller: Reader, q: Id) -> Hits:
    """By the hub's id, a source's or a vendor's, or by a name, an account number or a payment's reference."""
    with hub.unit(caller.institution) as unit:
        return search(unit, caller.institution, q.strip() or q)


@router.get("/v1/events", tags=["monitoring"], response_model=Feed)
def list_events(hub: TheHub, caller: Reader, wanted: Annotated[FeedQuery, Query()]) -> Response:
    """Oldest first. Following `next` gives every event once, however late its transaction committed."""
    with hub.unit(caller.institution) as unit:
        return reply(read_feed(unit, caller.institution, wanted.type, wanted.request))


@router.get("/v1/messages/{id}", tags=["monitoring"])
def get_message(hub: TheHub, caller: Reader, id: str, response: Response) -> RawMessage:
    """A message as it arrived."""
    response.headers["X-Content-Type-Options"] = "nosniff"
    with hub.unit(caller.institution) as unit:
        return read_message(unit, caller.institution, id)


@router.get("/v1/alerts/{id}/graph", tags=["alerts"])
def get_alert_graph(hub: TheHub, caller: Reader, id: str) -> Graph:
    """The dispersion network that the alert has or is part of, or else the alert's own payments."""
    with hub.unit(caller.institution) as unit:
        row_by_id(unit, alerts, caller.institution, id)
        return read_graph(unit, load(unit, Alert, [id])[id])


@router.get("/metrics", tags=["monitoring"], response_class=PlainTextResponse)
def get_metrics(hub: TheHub, caller: Reader) -> Response:
    """For Prometheus: the caller's institution, or every institution for a supervisor."""
    institutions = hub.config.institutions if caller.may("supervise") else [caller.institution]
    return Response(generate_latest(HubCollector(hub, institutions)), media_type=CONTENT_TYPE_PLAIN_0_0_4)


def _add_timeline(record_type: RecordType) -> None:
    @router.get(f"/v1/{record_type}s/{{id}}/timeline", name=f"get_{record_type}_timeline", tags=[f"{record_type}s"])
    def read(hub: TheHub, caller: Reader, id: str) -> Timeline:
        """Oldest first: messages, versions and their routing, cases, deliveries, attempts, verdicts and findings."""
        with hub.unit(caller.institution) as unit:
            return read_timeline(unit, record_type, row_by_id(unit, RECORD_TABLES[record_type], caller.institution, id))


for _type in RECORD_TABLES:
    _add_timeline(_type)
