"""The hub's own processes."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel, Field

from hub.api.exchange import Operator, Page, TheHub
from hub.runtime.processes import running
from hub.runtime.startup import in_force

router = APIRouter(prefix="/v1/processes", tags=["processes"])


class RunningProcess(BaseModel):
    name: str
    host: str
    pid: int
    configuration: str = Field(description="The digest of the configuration that it works under.")
    is_current: bool = Field(description="Whether that is the one that was put in force last.")
    started_at: datetime
    seen_at: datetime


@router.get("")
def list_processes(hub: TheHub, caller: Operator) -> Page[RunningProcess]:
    """Each API, worker and scheduler that has shown a sign of life lately, in one page."""
    with hub.unit(caller.institution) as unit:
        current, rows = in_force(unit), running(unit)
    digest = current and current.digest
    return Page(items=[RunningProcess(**it._asdict(), is_current=it.configuration == digest) for it in rows], next=None)
