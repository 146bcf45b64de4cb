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
    host: str = Field(description="On a shared hub, only a supervising institution sees the real names.")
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
    digest, institutions = current and current.digest, hub.config.institutions
    hosts = {host: host for host in sorted({row.host for row in rows})}
    if len(institutions) > 1 and not institutions[caller.institution].supervises:
        hosts = {host: f"host-{number}" for number, host in enumerate(hosts, 1)}
    shown = [row._asdict() | {"host": hosts[row.host], "is_current": row.configuration == digest} for row in rows]
    return Page(items=[RunningProcess(**each) for each in shown], next=None)
