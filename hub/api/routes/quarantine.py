"""What came in and could not be applied."""

from typing import Annotated

from fastapi import APIRouter, Query

from hub.api.exchange import Operator, Page, RawBody, Reader, TheHub, parse, takes
from hub.operations.repair import parked, quarantine, reprocessing
from hub.operations.repair.bulk import Tally
from hub.operations.repair.parked import ParkedQuery, ParkedReport, ParkedSelection
from hub.operations.repair.quarantine import QuarantineEntry, QuarantineQuery, QuarantineSelection

router = APIRouter(prefix="/v1/quarantine", tags=["quarantine"])


@router.get("")
def list_quarantine(hub: TheHub, caller: Reader, wanted: Annotated[QuarantineQuery, Query()]) -> Page[QuarantineEntry]:
    """Items of messages and rows of files that could not be read, newest first."""
    items, cursor = quarantine.find(hub, caller, wanted)
    return Page(items=items, next=cursor)


@router.get("/parked")
def list_parked(hub: TheHub, caller: Reader, wanted: Annotated[ParkedQuery, Query()]) -> Page[ParkedReport]:
    """Reports that came before the alert or case that they are about. Each is applied when that arrives."""
    items, cursor = parked.find(hub, caller, wanted)
    return Page(items=items, next=cursor)


@router.post("/parked/{id}/discard")
def discard_parked_report(hub: TheHub, caller: Operator, id: str) -> ParkedReport:
    """Gives up a report whose alert or case will never come. Its message stays in the inbox."""
    return parked.discard_one(hub, caller, id)


@router.post("/parked/discard", openapi_extra=takes(ParkedSelection))
def discard_parked_reports(hub: TheHub, caller: Operator, body: RawBody) -> Tally:
    """Gives up the reports that match."""
    return parked.discard_all(hub, caller, parse(ParkedSelection, body))


@router.get("/{id}")
def get_quarantine_entry(hub: TheHub, caller: Reader, id: str) -> QuarantineEntry:
    """In any state."""
    return quarantine.get(hub, caller, id)


@router.post("/{id}/reprocess")
def reprocess_entry(hub: TheHub, caller: Operator, id: str) -> QuarantineEntry:
    """Reads its whole message again with today's adapter. The entry is then resolved, or has today's reason.

    An imported file is read in the background, as a new import.
    """
    reprocessing.reprocess_one(hub, caller, id)
    return quarantine.get(hub, caller, id)


@router.post("/{id}/discard")
def discard_entry(hub: TheHub, caller: Operator, id: str) -> QuarantineEntry:
    """Gives the item up. Its message stays in the inbox."""
    quarantine.discard_one(hub, caller, id)
    return quarantine.get(hub, caller, id)


@router.post("/reprocess", openapi_extra=takes(QuarantineSelection))
def reprocess_entries(hub: TheHub, caller: Operator, body: RawBody) -> Tally:
    """Reads again the messages of the open entries that match. Entries that still fail count as refused."""
    return reprocessing.reprocess_all(hub, caller, parse(QuarantineSelection, body))


@router.post("/discard", openapi_extra=takes(QuarantineSelection))
def discard_entries(hub: TheHub, caller: Operator, body: RawBody) -> Tally:
    """Gives up the open entries that match."""
    return quarantine.discard_all(hub, caller, parse(QuarantineSelection, body))
