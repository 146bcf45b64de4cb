"""A folder on an SFTP server. Nothing of the machine's own SSH set-up is used: no agent, keys or known hosts."""

import asyncio
import errno
import posixpath
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import TypeVar

import asyncssh
from asyncssh.constants import FILEXFER_TYPE_DIRECTORY, FILEXFER_TYPE_REGULAR, FILEXFER_TYPE_SYMLINK
from asyncssh.public_key import get_default_public_key_algs

from adapters.drop.filesystem import CHUNK_BYTES, FileSystem
from adapters.drop.place import Changed, Entry, reason
from adapters.drop.settings import Sftp, read_key
from hub.sdk import Context, OutcomeUnknown, Unavailable

T = TypeVar("T")


class _HostKeyCheck(asyncssh.SSHClient):
    """Is asked about a key that is not among the configured ones, which may yet have a configured fingerprint."""

    def __init__(self, trusted: tuple[str, ...]) -> None:
        self._trusted, self.shown = trusted, "another key"

    def validate_host_public_key(self, host: str, addr: str, port: int, key: asyncssh.SSHKey) -> bool:
        self.shown = key.get_fingerprint("sha256")
        return self.shown in self._trusted


def _options(settings: Sftp) -> asyncssh.SSHClientConnectionOptions:
    try:
        host_keys = [asyncssh.import_public_key(key) for key in settings.host_key if not key.startswith("SHA256:")]
    except ValueError:
        raise Unavailable("sftp.host_key is not a whole public key") from None
    passphrase = settings.passphrase.reveal() if settings.passphrase else None
    try:
        own = (
            [asyncssh.import_private_key(read_key(settings.private_key), passphrase)] if settings.private_key else None
        )
    except ValueError as error:
        raise Unavailable(f"sftp.private_key cannot be used: {error}") from None
    # The configured types come first. The others let a server with a new type of key show it, rather than hang up.
    algorithms = [*(each for key in host_keys for each in key.sig_algorithms), *get_default_public_key_algs()]
    return asyncssh.SSHClientConnectionOptions(
        config=None,
        known_hosts=(host_keys, [], []),
        server_host_key_algs=[each.decode() for each in dict.fromkeys(algorithms)],
        username=settings.username,
        password=settings.password.reveal() if settings.password else None,
        client_keys=own,
        agent_path=None,
        gss_host=None,
        host_based_auth=False,
        x509_trusted_certs=None,
        x509_trusted_cert_paths=[],
    )


@asynccontextmanager
async def connect(settings: Sftp, folder: str, connection: str, context: Context) -> AsyncIterator["SftpFolder"]:
    address, check = f"sftp://{settings.host}:{settings.port}", _HostKeyCheck(settings.host_key)
    await context.begin_call("CONNECT", address)
    options, session = await asyncio.to_thread(_options, settings), None
    try:
        try:
            async with asyncio.timeout(context.timeout):
                session = await asyncssh.connect(
                    settings.host, settings.port, config=None, options=options, client_factory=lambda: check
                )
                client = await session.start_sftp_client()
        except (asyncssh.Error, OSError) as error:
            raise Unavailable(_why_not(error, address, check.shown)) from None
        yield SftpFolder(client, address, folder, connection, context)
    finally:
        if session:
            session.close()


def _why_not(error: asyncssh.Error | OSError, address: str, shown: str) -> str:
    if isinstance(error, asyncssh.HostKeyNotVerifiable):
        return (
            f"the host key of {address} has changed: it shows {shown}, which is not sftp.host_key. "
            "Nothing was sent. Confirm the new key with the server's owner before you configure it"
        )
    if isinstance(error, asyncssh.PermissionDenied):
        return f"{address} refuses the login"
    return f"cannot connect to {address}: {(reason(error) or 'no answer') if isinstance(error, OSError) else error}"


class SftpFolder(FileSystem):
    stamp_seconds = 1.0

    def __init__(self, client: asyncssh.SFTPClient, address: str, root: str, connection: str, context: Context) -> None:
        super().__init__(root, connection)
        self._client, self._address, self._context = client, address, context

    async def _call(self, verb: str, path: str, work: Callable[[bytes], Awaitable[T]]) -> T:
        await self._context.begin_call(verb, f"{self._address}/{path.lstrip('/')}")
        return await self._answer(work(_raw(path)))

    async def _answer(self, request: Awaitable[T]) -> T:
        try:
            async with asyncio.timeout(self._context.timeout):
                return await request
        except TimeoutError:
            raise OutcomeUnknown(f"{self._address} gave no answer within {self._context.timeout:g} seconds") from None
        except (asyncssh.SFTPNoSuchFile, asyncssh.SFTPNoSuchPath):
            raise FileNotFoundError(errno.ENOENT, "No such file or directory") from None
        except asyncssh.SFTPOpUnsupported:
            raise OSError(errno.ENOTSUP, "the server does not support this") from None
        except (asyncssh.Error, OSError) as error:
            is_lost = isinstance(error, asyncssh.SFTPConnectionLost | asyncssh.SFTPNoConnection)
            if isinstance(error, asyncssh.SFTPError) and not is_lost:
                raise OSError(errno.EIO, f"the server says: {error.reason}") from None
            raise OutcomeUnknown(f"the connection to {self._address} broke") from None

    async def _scan(self, path: str, prefix: str) -> list[Entry]:
        files = (FILEXFER_TYPE_REGULAR, FILEXFER_TYPE_SYMLINK)
        listed = await self._call("LIST", path, self._client.readdir)
        entries = [_entry(_text(each.filename), each.attrs) for each in listed if each.attrs.type in files]
        return [entry for entry in entries if entry.name.startswith(prefix) and "/" not in entry.name]

    async def _stat(self, path: str) -> Entry | None:
        try:
            return _entry(posixpath.basename(path), await self._call("STAT", path, self._client.lstat))
        except FileNotFoundError:
            return None

    async def _chunks(self, path: str, entry: Entry) -> AsyncGenerator[bytes]:
        if await self._stat(path) != entry:  # opening would follow a link
            raise Changed
        file = await self._call("READ", path, lambda raw: self._client.open(raw, "rb"))
        try:
            done = 0
            while done < entry.size:
                chunk: bytes = await self._answer(file.read(min(CHUNK_BYTES, entry.size - done), done))
                if not chunk:
                    raise Changed
                done += len(chunk)
                yield chunk
            is_same = _entry(entry.name, await self._answer(file.stat())) == entry
            if not is_same or await self._stat(path) not in (entry, None):  # some servers remove what was fetched
                raise Changed
        finally:
            await self._answer(file.close())

    async def _rename(self, old: str, new: str) -> None:
        if await self._stat(new):  # the protocol forbids overwriting, but not every server keeps to that
            raise FileExistsError(errno.EEXIST, "the name is in use")
        await self._call("RENAME", old, lambda raw: self._client.rename(raw, _raw(new)))

    async def _rename_at_once(self, old: str, new: str) -> None:
        """OpenSSH's plain rename links and then unlinks."""
        try:
            await self._call("RENAME", old, lambda raw: self._client.posix_rename(raw, _raw(new)))
        except OSError as error:
            if error.errno != errno.ENOTSUP:
                raise
            await self._rename(old, new)

    async def _unlink(self, path: str) -> None:
        with suppress(FileNotFoundError):
            await self._call("DELETE", path, self._client.remove)

    async def _write(self, path: str, content: bytes) -> None:
        file = await self._call("WRITE", path, lambda raw: self._client.open(raw, "xb"))
        try:
            for start in range(0, len(content), CHUNK_BYTES):
                await self._answer(file.write(content[start : start + CHUNK_BYTES], start))
            with suppress(OSError):  # an extension, which not every server has
                await self._answer(file.fsync())
        finally:
            await self._answer(file.close())

    async def _make_folder(self, path: str) -> None:
        await self._call("MKDIR", path, lambda raw: self._client.makedirs(raw, exist_ok=True))

    async def _real_path(self, path: str) -> str:
        if (await self._call("STAT", path, self._client.stat)).type != FILEXFER_TYPE_DIRECTORY:
            raise NotADirectoryError(errno.ENOTDIR, f"{path} is not a folder")
        return _text(await self._answer(self._client.realpath(_raw(path))))


def _raw(path: str) -> bytes:
    return path.encode(errors="surrogateescape")


def _text(name: str | bytes) -> str:
    """One name in another encoding must not spoil a whole listing."""
    return name if isinstance(name, str) else name.decode(errors="surrogateescape")


def _entry(name: str, attrs: asyncssh.SFTPAttrs) -> Entry:
    if attrs.size is None:
        raise OSError(errno.ENOTSUP, "the server gives no sizes, so a finished file cannot be told")
    return Entry(name, attrs.size, attrs.mtime or 0, f"{attrs.size} {attrs.mtime}", attrs.type == FILEXFER_TYPE_SYMLINK)
