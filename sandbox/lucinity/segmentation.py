"""Categories, their groups, and the actors in those."""

import time
import uuid
from collections import defaultdict
from functools import partial

from aiohttp import web
from pydantic import BaseModel

from sandbox.lucinity import schemas
from sandbox.lucinity.checks import checked, held, page, refusal
from sandbox.lucinity.schemas import Object
from sandbox.simulator import reply


class Segmentation:
    def __init__(self) -> None:
        self.categories: dict[str, Object] = {}
        self.groups: dict[str, Object] = {}
        self.members: defaultdict[str, dict[str, bool]] = defaultdict(dict)
        """Each group's actor ids, in the order in which they were added."""

    def routes(self) -> list[web.RouteDef]:
        categories, groups = "/api/segmentation/categories", "/api/segmentation/groups"
        routes = [
            web.get(categories, self._list_categories),
            web.get(categories + "/{id}/groups", self._category_groups),
            web.get(categories + "/{id}/actors", self._category_actors),
            web.get(groups + "/{id}/actors", self._group_actors),
            web.post(groups + "/{id}/actors", self._add_actors),
            web.delete(groups + "/{id}/actors", self._remove_actors),
            web.get("/api/segmentation/actors/{id}/groups", self._actor_groups),
        ]
        kinds = ((categories, self.categories, schemas.Category), (groups, self.groups, schemas.Group))
        for path, segments, schema in kinds:
            routes += [
                web.post(path, partial(self._create, segments, schema)),
                web.get(path + "/{id}", partial(self._get, segments)),
                web.patch(path + "/{id}", partial(self._update, segments)),
            ]
        return routes

    async def _create(self, segments: dict[str, Object], schema: type[BaseModel], request: web.Request) -> web.Response:
        segment = await checked(request, schema) | {"id": str(uuid.uuid4()), "created_at": int(time.time())}
        if "category_id" in segment:
            held(self.categories, segment["category_id"], 400)
        _store(segments, segment)
        return reply({"id": segment["id"]})

    async def _get(self, segments: dict[str, Object], request: web.Request) -> web.Response:
        return reply(held(segments, request.match_info["id"]))

    async def _update(self, segments: dict[str, Object], request: web.Request) -> web.Response:
        _store(segments, held(segments, request.match_info["id"]) | await checked(request, schemas.SegmentChange))
        return web.Response()

    async def _list_categories(self, request: web.Request) -> web.Response:
        return reply(page(request, "categories", self.categories.values()))

    def _groups_in(self, request: web.Request) -> list[Object]:
        category = held(self.categories, request.match_info["id"])
        return [group for group in self.groups.values() if group["category_id"] == category["id"]]

    def _members_of(self, request: web.Request) -> dict[str, bool]:
        return self.members[held(self.groups, request.match_info["id"])["id"]]

    async def _category_groups(self, request: web.Request) -> web.Response:
        return reply(page(request, "groups", self._groups_in(request)))

    async def _category_actors(self, request: web.Request) -> web.Response:
        actors = {actor: True for group in self._groups_in(request) for actor in self.members[group["id"]]}
        return reply(page(request, "actor_ids", actors))

    async def _group_actors(self, request: web.Request) -> web.Response:
        return reply(page(request, "actor_ids", self._members_of(request)))

    async def _add_actors(self, request: web.Request) -> web.Response:
        added = dict.fromkeys(await checked(request, schemas.Members), True)
        self._members_of(request).update(added)
        return reply(added)

    async def _remove_actors(self, request: web.Request) -> web.Response:
        members = self._members_of(request)
        for actor in await checked(request, schemas.Members):
            members.pop(actor, None)
        return web.Response()

    async def _actor_groups(self, request: web.Request) -> web.Response:
        actor = request.match_info["id"]
        return reply(page(request, "groupIds", (group for group, ids in self.members.items() if actor in ids)))


def _store(segments: dict[str, Object], segment: Object) -> None:
    """A category's name is unique, and so is a group's within its category."""
    for other in segments.values():
        if other["id"] != segment["id"] and all(other.get(key) == segment.get(key) for key in ("name", "category_id")):
            raise refusal(400, "the name is taken")
    segments[segment["id"]] = segment | {"changed_at": int(time.time())}
