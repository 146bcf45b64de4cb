"""Working on an alert from outside. Both calls need its six-digit id, which only the alert tables give."""

import mimetypes
from typing import Any

from pydantic import Base64Bytes, Field

from adapters.thetaray.investigation.closing import require_ok
from adapters.thetaray.logins import InvestigationCenter
from adapters.thetaray.manifest import ADD_DOCUMENT, CHANGE_STATE
from adapters.thetaray.wire import FileName, Key, present
from hub.domain import Alert
from hub.sdk import Context, MissingField, Refused, Settings


class _OnAlert(Settings):
    alert: Key = Field(description="The alert's id in the hub, its `source_id`, or ThetaRay's six digits.")
    user: str | None = None


class StateChange(_OnAlert):
    state: Key
    resolution_code: str | None = None
    note: str | None = None


class Attachment(_OnAlert):
    file_name: FileName
    content: Base64Bytes
    category: Key
    description: Key


async def change_state(center: InvestigationCenter, params: StateChange, context: Context) -> dict[str, Any]:
    number = await _number(params.alert, context)
    body = {"alertId": number, "stateId": params.state, "resolutionCode": params.resolution_code}
    body = present(body | {"notes": params.note, "userId": params.user})

    async def send() -> None:
        url = center.url.at("/ic-be/api/v1/alerts/change-state")
        require_ok(await context.http.request("PUT", url, auth=center, json=body))

    await context.step(CHANGE_STATE, send)
    return {"alert_id": number, "state": params.state}


async def add_document(center: InvestigationCenter, params: Attachment, context: Context) -> dict[str, Any]:
    number, name = await _number(params.alert, context), params.file_name
    form = {"alertId": number, "fileName": name, "categoryId": params.category, "description": params.description}
    files = {"document": (name, params.content, mimetypes.guess_type(name)[0] or "application/octet-stream")}

    async def send() -> None:
        url, fields = center.url.at("/ic-be/api/v1/alerts/documents"), present(form | {"userId": params.user})
        require_ok(await context.http.request("POST", url, auth=center, form=fields, files=files))

    await context.step(ADD_DOCUMENT, send)
    return {"alert_id": number}


async def _number(alert: str, context: Context) -> str:
    if alert.isdecimal():
        return alert
    stored = await context.find(Alert, alert)
    if stored is None:
        raise Refused("there is no such alert")
    if stored.external_id is None:
        raise MissingField("alertId", "the graphql feed has not seen this alert; give its six digits instead")
    return stored.external_id
