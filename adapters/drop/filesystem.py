"""A place with folders and renaming: a disk, or an SFTP server.

Neither can delete a file on condition that it is unchanged. So a taken file first gets a hidden name, which no sender
writes to, and is read once more. If it proves to be another file, it gets its name back.
"""

import errno
import posixpath
import re
import secrets
from abc import abstractmethod
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing, suppress
from hashlib import sha256

from adapters.drop.names import alternatives, key_of
from adapters.drop.place import Changed, Entry, Place

CHUNK_BYTES = 1 << 20

_DIGITS = 24


class FileSystem(Place):
    def __init__(self, root: str, connection: str) -> None:
        self._root = root
        self._aside = f".amlhub-{key_of(connection)[:8]}-"

    @abstractmethod
    async def _scan(self, path: str, prefix: str) -> list[Entry]: ...

    @abstractmethod
    async def _stat(self, path: str) -> Entry | None:
        """Of a link itself, and None if nothing has the name."""

    @abstractmethod
    def _chunks(self, path: str, entry: Entry) -> AsyncGenerator[bytes]:
        """Raises `Changed` if the open file does not have the entry's stamp, before or after."""

    @abstractmethod
    async def _rename(self, old: str, new: str) -> None:
        """Raises `FileExistsError` rather than overwrite."""

    async def _rename_at_once(self, old: str, new: str) -> None:
        """To a name that only the hub gives, with no moment at which the file has both."""
        await self._rename(old, new)

    @abstractmethod
    async def _unlink(self, path: str) -> None: ...

    @abstractmethod
    async def _write(self, path: str, content: bytes) -> None: ...

    @abstractmethod
    async def _make_folder(self, path: str) -> None: ...

    @abstractmethod
    async def _real_path(self, path: str) -> str:
        """Raises `OSError` unless it is a folder."""

    def _path(self, *parts: str) -> str:
        return posixpath.join(self._root, *parts)

    async def list(self) -> dict[str, Entry]:
        return {entry.name: entry for entry in await self._scan(self._root, "")}

    def read(self, entry: Entry) -> AsyncGenerator[bytes]:
        return self._chunks(self._path(entry.name), entry)

    async def remove_marker(self, entry: Entry) -> None:
        if await self._stat(self._path(entry.name)) == entry:
            await self._unlink(self._path(entry.name))

    async def put_away(self, entry: Entry, digest: str, folder: str | None) -> None:
        await self._prepare_archive(folder)
        if await self._stat(self._path(entry.name)) != entry:
            raise Changed
        aside = self._path(f"{self._aside}{digest[:_DIGITS]}-{entry.name}")
        await self._rename_at_once(self._path(entry.name), aside)
        await self._finish(aside, entry.name, digest[:_DIGITS], folder)

    async def recover(self, listing: Mapping[str, Entry], folder: str | None, *, removes: bool) -> bool:
        form = re.compile(rf"{re.escape(self._aside)}([0-9a-f]{{{_DIGITS}}})-(.+)", re.DOTALL)
        found = [match for name in listing if (match := form.fullmatch(name))]
        for match in found:
            aside, digest, name = self._path(match[0]), match[1], match[2]
            with suppress(Changed, OSError):  # under its own name again, it is dealt with like any other file
                if removes:
                    await self._finish(aside, name, digest, folder)
                else:
                    await self._move(aside, "", name)
        return bool(found)

    async def _finish(self, aside: str, name: str, digest: str, folder: str | None) -> None:
        try:
            if not (await self._digest(aside)).startswith(digest):
                raise Changed
            await self._prepare_archive(folder)
            await (self._unlink(aside) if folder is None else self._move(aside, folder, name))
        except (Changed, OSError):
            await self._move(aside, "", name)
            raise

    async def _digest(self, path: str) -> str:
        entry, digest = await self._stat(path), sha256()
        if entry is None or entry.is_link:
            raise Changed
        async with aclosing(self._chunks(path, entry)) as chunks:
            async for chunk in chunks:
                digest.update(chunk)
        return digest.hexdigest()

    async def _move(self, path: str, folder: str, name: str) -> None:
        for each in alternatives(name):
            with suppress(FileExistsError):
                await self._rename(path, self._path(folder, each))
                return

    async def _prepare_archive(self, folder: str | None) -> None:
        if folder is not None and await self._prepare(folder):
            raise OSError(errno.EINVAL, "move_to is the folder itself")

    async def _prepare(self, folder: str) -> bool:
        """Make a folder, and return whether it is the connection's. That one is never made: it may be a lost mount."""
        root, parts = await self._real_path(self._root), posixpath.normpath(folder).split("/")
        if not (posixpath.isabs(folder) or ".." in parts):  # a sender can write there
            for depth in range(1, len(parts) + 1):
                if (entry := await self._stat(self._path(*parts[:depth]))) and entry.is_link:
                    raise OSError(errno.ELOOP, f"{folder} is a symbolic link")
        if await self._stat(self._path(folder)) is None:
            await self._make_folder(self._path(folder))
        return await self._real_path(self._path(folder)) == root

    async def stage(self, folder: str, name: str, content: bytes) -> str:
        await self._prepare(folder)
        token = f".{name}.{secrets.token_hex(4)}.tmp"  # its own, since a worker that was given up may still write
        try:
            await self._write(self._path(folder, token), content)
        except OSError:
            with suppress(OSError):
                await self._unlink(self._path(folder, token))
            raise
        return token

    async def publish(self, folder: str, name: str, token: str) -> bool:
        try:
            await self._rename_at_once(self._path(folder, token), self._path(folder, name))
        except FileNotFoundError:
            return False
        return True

    async def is_staged(self, folder: str, name: str, token: str) -> bool:
        await self._real_path(self._path(folder))  # a folder that is away says nothing of its files
        return bool(await self._stat(self._path(folder, token))) and not await self._stat(self._path(folder, name))

    async def sweep(self, folder: str, name: str) -> None:
        for entry in await self._scan(self._path(folder), f".{name}."):
            await self._unlink(self._path(folder, entry.name))
