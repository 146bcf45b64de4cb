"""The REST ingestion service. It appends and has no idempotency key: a row sent twice would be counted twice."""

from collections.abc import Sequence

from adapters.thetaray.ingestion.rows import Laid, lay_out
from adapters.thetaray.logins import Gateway
from adapters.thetaray.manifest import INGEST
from adapters.thetaray.settings import Ingestion
from hub.sdk import Context, Event, Refused


async def ingest(
    gateway: Gateway, ingestion: Ingestion, events: Sequence[Event], context: Context
) -> dict[str, Refused]:
    laid, refused = await lay_out(ingestion.connectors, events, context)
    for connector, records in laid.items():
        refused |= await _send(gateway, connector, records, context)
    return refused


async def _send(gateway: Gateway, connector: str, records: list[Laid], context: Context) -> dict[str, Refused]:
    """A 422 refuses the whole request and does not say which row is at fault, so halve it until that is alone."""

    async def post() -> dict[str, str] | None:
        url = gateway.url.at("/ingestion/v1/{solution}/{connector}", solution=gateway.solution, connector=connector)
        rows = [row for record in records for row in record.rows]
        reply = await context.http.request("POST", url, auth=gateway, json=rows, accept=(422,))
        return {"invalid": str(reply.error())} if reply.status == 422 else None

    try:
        result = await context.step(INGEST, post, key=f"{connector}:{records[0].event_id}+{len(records)}")
    except Refused as error:  # only these: retrying the whole batch would repeat rows that did get through
        return {record.event_id: error for record in records}
    if not isinstance(result, dict):
        return {}
    if len(records) == 1:
        return {records[0].event_id: Refused(result["invalid"], 422)}
    half = len(records) // 2
    refused = await _send(gateway, connector, records[:half], context)
    return refused | await _send(gateway, connector, records[half:], context)
