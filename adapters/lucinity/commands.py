"""The operations outside the canonical flow. Most pass their parameters on and return Lucinity's reply as it is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from adapters.lucinity import manifest, params, wire
from adapters.lucinity.alerts import MEMBERS_CHANNEL, OBSERVATIONS_CHANNEL
from adapters.lucinity.calls import Call
from adapters.lucinity.client import send
from adapters.lucinity.ids import sent_by_hub
from adapters.lucinity.manifest import Endpoint
from adapters.lucinity.payments import afresh
from adapters.lucinity.records import prepare, upload
from adapters.lucinity.settings import LucinitySettings
from hub.domain import Account, Actor, Case, Record, Transaction
from hub.sdk import Command, Context, OutcomeUnknown, Refused, Site

_MOST_PAGES = 1000
_MOST_MEMBERS_PER_CALL = 1000

_Table = tuple[tuple[Endpoint, type[params.Params]], ...]
_FOR_OPERATORS: _Table = (
    (manifest.GET_ACTOR, params.ById),
    (manifest.ADD_EXTENDED_INFO, params.ExtendedInfo),
    (manifest.GET_EXTENDED_INFO, params.ById),
    (manifest.GET_TRANSACTION, params.ById),
    (manifest.UPDATE_CASE, params.CaseChange),
    (manifest.GET_OBSERVATION_FEEDBACK, params.Days),
    (manifest.GET_CATEGORY, params.ById),
    (manifest.GET_GROUP, params.ById),
)
# These change whom or how Lucinity monitors, or where it sends its events.
_FOR_ADMINS: _Table = (
    (manifest.INITIALIZE_BATCH, params.Batch),
    (manifest.ADD_EXCLUSION, params.Exclusion),
    (manifest.CREATE_CHANNEL_LOCATION, params.Location),
    (manifest.CREATE_WEBHOOK, params.NewWebhook),
    (manifest.UPDATE_WEBHOOK, params.WebhookChange),
    (manifest.DELETE_WEBHOOK, params.ById),
    (manifest.CREATE_CATEGORY, params.NewCategory),
    (manifest.UPDATE_CATEGORY, params.SegmentChange),
    (manifest.CREATE_GROUP, params.NewGroup),
    (manifest.UPDATE_GROUP, params.SegmentChange),
)
_PAGED: tuple[tuple[Endpoint, type[params.Page], str], ...] = (
    (manifest.LIST_CHANNEL_LOCATIONS, params.Locations, "locations"),
    (manifest.LIST_SUPPRESSED_SIGNALS, params.SuppressedSignals, "signals_suppressed"),
    (manifest.LIST_AUDIT_LOGS, params.AuditLogs, "values"),
    (manifest.LIST_CATEGORIES, params.Page, "categories"),
    (manifest.LIST_CATEGORY_GROUPS, params.PageOf, "groups"),
    (manifest.LIST_CATEGORY_ACTORS, params.PageOf, "actor_ids"),
    (manifest.LIST_GROUP_ACTORS, params.PageOf, "actor_ids"),
    (manifest.LIST_ACTOR_GROUPS, params.PageOf, "groupIds"),
)
_RECORDS: tuple[tuple[Endpoint, type[Record]], ...] = (
    (manifest.ADD_ACTOR, Actor),
    (manifest.ADD_ACCOUNT, Account),
    (manifest.ADD_TRANSACTION, Transaction),
)


@dataclass(frozen=True)
class Commands:
    settings: LucinitySettings
    site: Site

    def __iter__(self) -> Iterator[Command[Any]]:
        for table, admin_only in ((_FOR_OPERATORS, False), (_FOR_ADMINS, True)):
            for endpoint, model in table:
                yield Command(endpoint, model, partial(self._pass_on, endpoint), admin_only)
        for endpoint, page, key in _PAGED:
            yield Command(endpoint, page, partial(self._list, endpoint, key))
        for endpoint, kind in _RECORDS:
            yield Command(endpoint, params.ById, partial(self._send_again, kind))
        for endpoint in (manifest.ADD_GROUP_ACTORS, manifest.REMOVE_GROUP_ACTORS):
            yield Command(endpoint, params.Members, partial(self._change_members, endpoint), admin_only=True)
        for endpoint, model in ((manifest.LIST_WEBHOOKS, params.Params), (manifest.GET_WEBHOOK, params.ById)):
            yield Command(endpoint, model, partial(self._show_webhooks, endpoint))
        yield Command(manifest.GET_OBSERVATION, params.GetObservation, self._get_observation)

    async def _ask(self, call: Call, context: Context) -> Any:
        reply = await send(call, self.settings, context)
        return reply.json() if reply.body.strip() else {}

    async def _pass_on(self, endpoint: Endpoint, given: params.Params, context: Context) -> Any:
        call = given.call(endpoint)
        if endpoint.repeat_safe:
            return await self._ask(call, context)
        replies = []

        async def action() -> Any:
            """A step's result is stored, so it is the id alone: the reply may hold a webhook's secret."""
            replies.append(reply := await self._ask(call, context))
            return reply.get("id") if isinstance(reply, dict) else None

        made = await context.step(endpoint, action)
        return replies[0] if replies else {"id": made}

    async def _show_webhooks(self, endpoint: Endpoint, given: params.Params, context: Context) -> Any:
        return _without_secret(await self._ask(given.call(endpoint), context))

    async def _get_observation(self, given: params.GetObservation, context: Context) -> Any:
        reply = await send(given.call(manifest.GET_OBSERVATION), self.settings, context)
        if given.as_alert and not sent_by_hub(given.id):
            context.submit(OBSERVATIONS_CHANNEL, reply.body)
            await self._put_in_its_case(given.id, reply.parse(wire.Placement).case_id, context)
        return reply.json()

    async def _put_in_its_case(self, observation: str, case_id: str | None, context: Context) -> None:
        """Only one that Lucinity opened, while it is open: the hub takes an alert in a closed case for a late one."""
        case = await context.find(Case, case_id) if case_id else None
        if case and case.source == self.site.connection and case.record.status == "open":
            members = list(dict.fromkeys([*case.record.alerts, observation]))
            context.submit(MEMBERS_CHANNEL, {"case_id": case_id, "observation_ids": members})

    async def _list(self, endpoint: Endpoint, key: str, page: params.Page, context: Context) -> dict[str, Any]:
        call, start = page.call(endpoint), page.offset or 0
        items: list[Any] = []
        for _ in range(_MOST_PAGES):
            query = {**call.query, "offset": start + len(items) or None}  # the audit log refuses an offset of 0
            reply = await self._ask(replace(call, query=query), context)
            found = reply.get(key) if isinstance(reply, dict) else None
            if not isinstance(found, list):
                raise OutcomeUnknown(f"the reply to {endpoint.name} has no list named {key}")
            items += found
            if len(found) < page.limit:
                return {"items": items, "next_offset": None}
            if not page.all_pages:
                break
        return {"items": items, "next_offset": start + len(items)}

    async def _change_members(self, endpoint: Endpoint, given: params.Members, context: Context) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for first in range(0, len(given.actor_ids), _MOST_MEMBERS_PER_CALL):
            some = given.actor_ids[first : first + _MOST_MEMBERS_PER_CALL]
            reply = await self._ask(Call(endpoint, some, given.id), context)
            if isinstance(reply, dict):
                merged |= reply
        return merged

    async def _send_again(self, kind: type[Record], given: params.ById, context: Context) -> dict[str, Any]:
        """For a record that Lucinity has lost, which a route would skip as sent."""
        stored = await context.find(kind, given.id)
        if stored is None:
            raise Refused(f"the hub has no {kind.__name__.lower()} with this id")
        calls = await prepare(stored, self.settings, self.site, context)
        await upload(stored, [afresh(call, context.id) for call in calls], self.settings, context)
        return {"id": stored.record.source_id, "version": stored.version}


def _without_secret(value: Any) -> Any:
    """Whoever holds a webhook's secret can forge verdicts."""
    if isinstance(value, dict):
        return {name: _without_secret(part) for name, part in value.items() if name != "secret"}
    return [_without_secret(part) for part in value] if isinstance(value, list) else value
