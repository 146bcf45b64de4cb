"""A folder on a disk of the worker's, or on a mounted share."""

import asyncio
import ctypes
import errno
import os
import secrets
import shutil
import stat
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from adapters.drop.filesystem import CHUNK_BYTES, FileSystem
from adapters.drop.place import Changed, Entry
from hub.sdk import Context, OutcomeUnknown

T = TypeVar("T")

_AT_FDCWD, _RENAME_NOREPLACE = -100, 1
_renameat2 = getattr(ctypes.CDLL(None, use_errno=True), "renameat2", None)


@asynccontextmanager
async def _threads() -> AsyncIterator[Executor]:
    """The connection's own, so that a share which hangs takes no thread from other work."""
    threads = ThreadPoolExecutor(4, "drop")
    try:
        yield threads
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


class LocalFolder(FileSystem):
    def __init__(self, root: str, connection: str, context: Context) -> None:
        super().__init__(root, connection)
        self._context = context

    def is_only_renamed(self, entry: Entry, stamp: str) -> bool:
        return entry.stamp.split()[:2] == stamp.split()[:2]

    async def _call(self, verb: str, path: str, work: Callable[[Path], T], content: bytes | None = None) -> T:
        await self._context.begin_call(verb, path, content)
        return await self._in_thread(lambda: work(Path(path)))

    async def _in_thread(self, work: Callable[[], T]) -> T:
        threads = await self._context.shared("disk", _threads)
        try:
            async with asyncio.timeout(self._context.timeout):
                return await asyncio.get_running_loop().run_in_executor(threads, work)
        except TimeoutError:
            raise OutcomeUnknown(f"{self._root} gave no answer within {self._context.timeout:g} seconds") from None

    async def _scan(self, path: str, prefix: str) -> list[Entry]:
        return await self._call("LIST", path, lambda folder: _scan(folder, prefix))

    async def _stat(self, path: str) -> Entry | None:
        try:
            return await self._call("STAT", path, lambda file: _entry(file.name, file.lstat()))
        except FileNotFoundError:
            return None

    async def _chunks(self, path: str, entry: Entry) -> AsyncGenerator[bytes]:
        file = await self._call("READ", path, _open)
        try:
            while chunk := await self._in_thread(lambda: _read(file, entry)):
                yield chunk
        finally:
            await self._in_thread(file.close)

    async def _rename(self, old: str, new: str) -> None:
        await self._call("RENAME", old, lambda file: _move(file, Path(new)))

    async def _unlink(self, path: str) -> None:
        await self._call("DELETE", path, lambda file: file.unlink(missing_ok=True))

    async def _write(self, path: str, content: bytes) -> None:
        await self._call("WRITE", path, lambda file: _write(file, content), content)

    async def _make_folder(self, path: str) -> None:
        await self._call("MKDIR", path, lambda folder: folder.mkdir(parents=True, exist_ok=True))

    async def _real_path(self, path: str) -> str:
        return await self._call("STAT", path, _real_path)


def _entry(name: str, status: os.stat_result) -> Entry:
    stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    return Entry(name, status.st_size, status.st_mtime, stamp, stat.S_ISLNK(status.st_mode))


def _scan(folder: Path, prefix: str) -> list[Entry]:
    found = []
    with os.scandir(folder) as listing:
        for each in listing:
            if each.name.startswith(prefix) and (each.is_symlink() or each.is_file()):
                with suppress(FileNotFoundError):
                    found.append(_entry(each.name, each.stat(follow_symlinks=False)))
    return found


def _open(path: Path) -> BinaryIO:
    try:
        return os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb", buffering=0)
    except FileNotFoundError:
        raise Changed from None


def _read(file: BinaryIO, entry: Entry) -> bytes:
    chunk = file.read(CHUNK_BYTES)
    if _entry(entry.name, os.fstat(file.fileno())) != entry:
        raise Changed
    return chunk


def _real_path(folder: Path) -> str:
    if not stat.S_ISDIR(folder.stat().st_mode):
        raise NotADirectoryError(errno.ENOTDIR, f"{folder.name} is not a folder")
    return str(folder.resolve())


def _write(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    _sync(path.parent)


def _move(old: Path, new: Path) -> None:
    try:
        _rename(old, new)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        _move_to_another_disk(old, new)
    _sync(new.parent)


def _rename(old: Path, new: Path) -> None:
    """Linux refuses to overwrite in the same call. Elsewhere, and on some shares, looking first has to do."""
    if _renameat2 and _renameat2(_AT_FDCWD, bytes(old), _AT_FDCWD, bytes(new), _RENAME_NOREPLACE) == 0:
        return
    if os.path.lexists(new):
        raise FileExistsError(errno.EEXIST, "the name is in use")
    old.rename(new)


def _move_to_another_disk(old: Path, new: Path) -> None:
    copy = new.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with _open(old) as source, copy.open("xb") as target:
            shutil.copyfileobj(source, target)
            target.flush()
            os.fsync(target.fileno())
        _rename(copy, new)
    finally:
        copy.unlink(missing_ok=True)
    _sync(new.parent)
    old.unlink()


def _sync(folder: Path) -> None:
    """So that a power cut does not undo what Postgres is about to note as done. Not every share can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
