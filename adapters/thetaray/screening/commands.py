"""Ongoing monitoring and private lists."""

from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import AliasPath, Base64Bytes, Field

from adapters.thetaray.layout import dig
from adapters.thetaray.manifest import PRIVATE_LIST_STATUS, SCREEN_PROFILES, UPLOAD_PRIVATE_LIST
from adapters.thetaray.screening.ids import customer_id
from adapters.thetaray.settings import Screening
from adapters.thetaray.wire import FileName, Key
from hub.sdk import Context, Finding, NotYet, Refused, Settings, Task, Wire

_FOLLOW_SECONDS = 60
_FOLLOW_FOR = timedelta(hours=6)
_UNFINISHED = ("in progress", "pending", "queued", "running", "started")


class Customer(Settings):
    actor: Key = Field(description="The actor's `source_id`, or ThetaRay's id where it has ids of its own.")


class Profiles(Settings):
    profiles: tuple[Key, ...] = Field(min_length=1)


class PrivateList(Settings):
    file_name: FileName
    content: Base64Bytes = Field(min_length=1, description="The whole list: it replaces the one that ThetaRay has.")
    profile: str | None = None


class ListTask(Settings):
    task_id: Key
    wait: bool = Field(default=False, description="Come back until the task has ended.")


class _Started(Wire):
    operation_id: Key = Field(validation_alias=AliasPath("result", "operationId"))


async def get_customer(screening: Screening, params: Customer, context: Context) -> Any:
    url = _customer_url(screening, params)
    return dig((await context.http.request("GET", url, auth=screening)).json(), "result")


async def delete_customer(screening: Screening, params: Customer, context: Context) -> dict[str, str]:
    url = _customer_url(screening, params)
    await context.http.request("DELETE", url, auth=screening)
    return {"deleted": params.actor}


def _customer_url(screening: Screening, params: Customer) -> str:
    known_as = customer_id(params.actor) if screening.customer_ids == "ours" else params.actor
    return screening.url.at("/customer/{id}", id=known_as)


async def screen_profiles(screening: Screening, params: Profiles, context: Context) -> dict[str, str]:
    async def start() -> str:
        reply = await screening.post(context.http, "/screening/customer/bulk/profiles", {"profiles": params.profiles})
        return reply.parse(_Started).operation_id

    return {"operation_id": await context.step(SCREEN_PROFILES, start)}


async def upload_list(screening: Screening, params: PrivateList, context: Context) -> dict[str, str | None]:
    """Not repeated blindly: a late repeat could put an old list back over a newer one."""

    async def send() -> str | None:
        url = screening.url.at("/screening/config/private-list/upload")
        query, files = {"profile": params.profile}, {"upload_file": (params.file_name, params.content, "text/csv")}
        reply = await context.http.request("POST", url, auth=screening, params=query, files=files)
        if task_id := dig(reply.json(), "result.taskId"):
            return str(task_id)
        raise Refused(f"ThetaRay did not take the list: {reply.text[:600]}")

    task_id = await context.step(UPLOAD_PRIVATE_LIST, send)
    if task_id:
        context.report(Task(command=PRIVATE_LIST_STATUS.name, key=task_id, params={"task_id": task_id, "wait": True}))
    return {"task_id": task_id}


async def list_status(screening: Screening, params: ListTask, context: Context) -> dict[str, Any]:
    """A failure comes inside a 200, so nothing but `completed` counts as loaded."""
    url = screening.url.at("/screening/config/private-list/upload-status/{id}", id=params.task_id)
    reply = await context.http.request("GET", url, auth=screening, accept=(400,))
    body = reply.json()
    task = dig(body, "result.response") or dig(body, "result") or body
    status = str(dig(task, "status") or "failed").lower()
    following = params.wait and datetime.now(UTC) - context.created_at < _FOLLOW_FOR
    if status in _UNFINISHED and following:
        raise NotYet("the private list is still being loaded", _FOLLOW_SECONDS)
    if params.wait or status not in _UNFINISHED:
        summary, loaded = "ThetaRay has not loaded a private list.", status == "completed"
        details = {"status": status}
        context.report(
            Finding(kind="private_list_failed", key=params.task_id, summary=summary, details=details, resolved=loaded)
        )
    return {"status": status, "task": task}
