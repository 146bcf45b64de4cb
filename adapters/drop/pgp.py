"""Opening PGP files with GnuPG, in a private folder that holds only the configured keys and lasts for one poll."""

import asyncio
import os
import re
import shutil
import subprocess
from collections.abc import Collection
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from tempfile import mkdtemp
from threading import Lock
from typing import Any, BinaryIO, Self

from adapters.drop.place import BadFile
from adapters.drop.settings import Pgp, read_key
from hub.sdk import Unavailable

_OPTIONS = ["--no-options", "--disable-dirmngr", "--no-auto-key-retrieve", "--trust-model", "always"]
_OPTIONS += ["--logger-file", os.devnull]  # or text from a file could pass for a status line
# It waits for its input to close, so the agent, the keys and any plaintext also go if the worker is killed.
_CLEAN_UP = 'read _; gpgconf --homedir "$0" --kill gpg-agent; gpgconf --homedir "$0" --remove-socketdir; rm -rf "$0"'
_SLACK_BYTES = 1 << 20
"""GnuPG stops short of its limit and gives no status for that, so only the size of its output can tell."""
_START = re.compile(
    rb"(\xef\xbb\xbf)?\s*-----BEGIN PGP "
    rb"|[\x84\xc1].[\x03\x06]|[\x85\xc1]..[\x03\x06]|[\x8c\xc3][\x04-\x1f]\x04"  # a session key
    rb"|[\x90\xc4]\x0d\x03|\xa3[\x01-\x03]",  # a signature, or compressed data
    re.DOTALL,
)


class Keyring:
    def __init__(self, settings: Pgp | None) -> None:
        self._settings = settings
        self._gpg: Any = None
        self._cleaner: subprocess.Popen[bytes] | None = None
        self._signers: set[str] = set()
        self._own: set[str] = set()
        self._in_use = Lock()
        """A thread goes on after its poll is cancelled."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *error: object) -> None:
        if self._settings:
            await asyncio.to_thread(self._close)

    def _close(self) -> None:
        with self._in_use:
            if self._cleaner:
                self._cleaner.communicate()

    async def version(self) -> str:
        """Changes with the keys, and with what is demanded."""
        return await asyncio.to_thread(_version, self._settings) if self._settings else ""

    async def check(self) -> None:
        await asyncio.to_thread(self._check)

    def _check(self) -> None:
        with self._in_use:
            self._load()
            for key in self._own:
                if not self._gpg.export_keys(key, secret=True, passphrase=self._passphrase(), expect_passphrase=False):
                    raise Unavailable("pgp.passphrase does not open pgp.private_key")

    def _passphrase(self) -> str:
        """Never empty, or GnuPG would try to ask a person."""
        return self._settings.passphrase.reveal() if self._settings and self._settings.passphrase else "none"

    def _load(self) -> None:
        import gnupg  # an extra

        assert self._settings
        if self._gpg:
            return
        home, pipe, nowhere = mkdtemp(prefix="pgp"), subprocess.PIPE, subprocess.DEVNULL
        command = ["sh", "-c", _CLEAN_UP, home]
        self._cleaner = subprocess.Popen(command, stdin=pipe, stdout=nowhere, stderr=nowhere, start_new_session=True)
        Path(home, "gpg-agent.conf").write_text("disable-scdaemon\ns2k-count 65536\n")  # spares a second of calibration
        gpg = gnupg.GPG(gnupghome=home, options=_OPTIONS)
        for key in self._settings.private_key:
            imported = gpg.import_keys(read_key(key))
            if not imported.sec_imported and not imported.sec_dups:
                raise Unavailable(f"pgp.private_key: {key} holds no private PGP key")
            self._own.update(imported.fingerprints)
        for key in self._settings.signers:
            if not (found := gpg.import_keys(read_key(key)).fingerprints):
                raise Unavailable(f"pgp.signers: {key} holds no PGP key")
            self._signers.update(found)
        self._gpg = gpg

    async def open(self, name: str, file: BinaryIO, max_bytes: int) -> BinaryIO:
        """The plaintext in a file with no name, or the file itself if it is not PGP and need not be."""
        return await asyncio.to_thread(self._open, name, file, max_bytes)

    def _open(self, name: str, file: BinaryIO, max_bytes: int) -> BinaryIO:
        settings = self._settings
        file.seek(0)
        is_pgp = _START.match(file.read(256)) or name.lower().endswith((".pgp", ".gpg"))
        if settings is None and is_pgp:
            raise BadFile("it is a PGP file, and the connection has no pgp keys")
        if settings is None or not (is_pgp or settings.demands_encryption or settings.signers):
            return file
        with self._in_use:
            self._load()
            return self._decrypt(settings, file, max_bytes, looks_like_pgp=bool(is_pgp))

    def _decrypt(self, settings: Pgp, file: BinaryIO, max_bytes: int, *, looks_like_pgp: bool) -> BinaryIO:
        sealed, plain = Path(self._gpg.gnupghome, "sealed"), Path(self._gpg.gnupghome, "plain")
        options = [
            "--max-output",
            str(max_bytes + _SLACK_BYTES),
            *([] if settings.signers else ["--skip-verify"]),
            str(sealed),
        ]
        try:
            file.seek(0)
            with sealed.open("wb") as copy:
                shutil.copyfileobj(file, copy)
            result = self._gpg.decrypt_file(
                BytesIO(), passphrase=self._passphrase(), output=str(plain), extra_args=options
            )
            status = [line.split()[1:] for line in result.stderr.split("\n") if line.startswith("[GNUPG:] ")]
            if plain.exists() and plain.stat().st_size > max_bytes:
                raise BadFile(f"it unpacks to more than max_bytes, {max_bytes}")
            if why := _fault(settings, self._signers, status, failed=result.returncode != 0, is_pgp=looks_like_pgp):
                raise BadFile(why)
            return plain.open("rb")
        finally:
            sealed.unlink(missing_ok=True)
            plain.unlink(missing_ok=True)


def _version(settings: Pgp) -> str:
    keys = [[read_key(key) for key in keys] for keys in (settings.private_key, settings.signers)]
    passphrase = settings.passphrase and settings.passphrase.reveal()
    return sha256(repr((keys, passphrase, settings.allow_unencrypted)).encode()).hexdigest()


def _fault(
    settings: Pgp, signers: Collection[str], status: list[list[str]], *, failed: bool, is_pgp: bool
) -> str | None:
    """GnuPG writes plaintext before it knows whether the file is whole, so only its status lines count."""
    words = [line[0] for line in status]
    is_decrypted = "DECRYPTION_OKAY" in words and "DECRYPTION_FAILED" not in words
    if "BADSIG" in words:
        return "its PGP signature does not match its content"
    if "NO_SECKEY" in words and "DECRYPTION_KEY" not in words and words.count("NO_SECKEY") == words.count("ENC_TO"):
        return "it is encrypted for another key than pgp.private_key"
    if any(line[:2] == ["ERROR", "pkdecrypt_failed"] for line in status) and not is_decrypted:
        return "it cannot be decrypted: pgp.passphrase is wrong, or the file is damaged"
    if {"EXPKEYSIG", "REVKEYSIG", "EXPSIG"}.intersection(words):
        return "its signature or its signer's key has expired, or the key was revoked"
    signed_by = {line[-1] for line in status if line[0] == "VALIDSIG"}
    if "NO_PUBKEY" in words or not signed_by.issubset(signers):
        return "it is signed with a key that is not in pgp.signers"
    if failed or words.count("PLAINTEXT") != 1 or ("BEGIN_DECRYPTION" in words and not is_decrypted):
        demand = "encrypted" if settings.demands_encryption else "signed"
        return "it is a damaged PGP file" if is_pgp else f"it is not {demand} with PGP"
    if settings.demands_encryption and not is_decrypted:
        return "it is not encrypted with PGP"
    if settings.signers and not (signed_by and "GOODSIG" in words):
        return "it is not signed with PGP"
    return None
