from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Self

from adapters.drop.folder import LocalFolder
from adapters.drop.manifest import MANIFEST
from adapters.drop.overlap import could_take_from
from adapters.drop.pgp import Keyring
from adapters.drop.pickup import Pickup
from adapters.drop.place import Place, reason
from adapters.drop.s3 import Bucket
from adapters.drop.settings import DropSettings
from adapters.drop.writing import write_events
from hub.sdk import Adapter, BatchSink, Capability, Context, Event, Feed, NotSent, Probe, Unavailable


class Drop(Adapter[DropSettings]):
    manifest = MANIFEST
    settings_class = DropSettings

    def capabilities(self) -> Iterator[Capability]:
        settings = self.settings
        if settings.pick_up:
            yield Feed("files", self._poll, imports=[rule.import_options() for rule in settings.rules])
        yield BatchSink(
            "events", self._send, None, settings.batch_size, settings.wait_seconds, one_at_a_time=True, body_only=True
        )
        yield Probe("folder", self._probe_folder)
        if settings.pgp:
            yield Probe("pgp", self._probe_keys)

    def conflict_with(self, other: Self) -> str | None:
        name, owner = other.site.connection, other.site.institution
        if owner != self.site.institution and could_take_from(self.settings, other.settings, name):
            return (
                f"it could take the files of {name}, which are {owner}'s: give each a folder of its own, or patterns"
                " that start or end differently"
            )
        return None

    @asynccontextmanager
    async def _place(self, context: Context) -> AsyncIterator[Place]:
        settings = self.settings
        try:
            if settings.sftp:
                from adapters.drop.sftp import connect  # needs an extra

                async with connect(settings.sftp, settings.folder or ".", self.site.connection, context) as place:
                    yield place
            elif settings.s3:
                yield Bucket(settings.s3, settings.folder or settings.s3.prefix, context)
            else:
                yield LocalFolder(settings.folder, self.site.connection, context)
        except OSError as error:
            raise Unavailable(f"the folder {settings.folder or '.'} cannot be used: {reason(error)}") from None

    async def _poll(self, context: Context) -> None:
        await Pickup(self.settings, self.site, context).run(self._place(context))

    async def _send(self, events: Sequence[Event], context: Context) -> Mapping[str, NotSent]:
        async with self._place(context) as place:
            await write_events(place, self.settings.out_folder, self.site.connection, events, context)
        return {}

    async def _probe_folder(self, context: Context) -> None:
        async with self._place(context) as place:
            await place.list()

    async def _probe_keys(self, context: Context) -> None:
        async with Keyring(self.settings.pgp) as keyring:
            await keyring.check()
