"""Exporting the Investigation Center's definitions from one environment, and importing them into another."""

from typing import Literal

from pydantic import Base64Bytes, Field

from adapters.thetaray.logins import InvestigationCenter
from adapters.thetaray.manifest import IMPORT_SETTINGS
from hub.domain import dump_json
from hub.sdk import Context, Download, Settings


class Export(Settings):
    import_type: Literal["CREATE", "UPDATE", "UPDATE_AND_CLEANUP"] = Field(
        default="UPDATE", description="What importing the file will do. The last also deletes whatever is not in it."
    )
    alert_definitions: tuple[str, ...] = ()
    queues: tuple[str, ...] = ()
    users: tuple[str, ...] = ()
    user_attributes: bool = False
    custom_views: bool = True
    queue_order: bool = True


class Import(Settings):
    content: Base64Bytes
    solution_mapping: dict[str, str] = Field(default_factory=dict)


async def export(center: InvestigationCenter, params: Export, context: Context) -> Download:
    body = {
        "importType": params.import_type,
        "alertDefinitions": params.alert_definitions,
        "queues": params.queues,
        "users": params.users,
        "exportUserAttributes": params.user_attributes,
        "exportCustomViews": params.custom_views,
        "exportQueueOrder": params.queue_order,
    }
    url = center.url.at("/ic-be/configuration/export")  # documented without the `/api` that import has
    return Download("application/json", (await context.http.request("POST", url, auth=center, json=body)).body)


async def load(center: InvestigationCenter, params: Import, context: Context) -> dict[str, bool]:
    async def send() -> None:
        url = center.url.at("/ic-be/api/configuration/import")
        form = {"solutionMapping": dump_json(params.solution_mapping).decode()} if params.solution_mapping else None
        files = {"file": ("settings.json", params.content, "application/json")}
        await context.http.request("POST", url, auth=center, form=form, files=files)

    await context.step(IMPORT_SETTINGS, send)
    return {"imported": True}
