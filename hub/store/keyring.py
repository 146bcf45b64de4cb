"""Encryption at rest.

Values are sealed under data keys, which Postgres holds wrapped by a master key that it never sees.
Changing the master key therefore rewraps a few rows, and no message is rewritten.
"""

import hashlib
import os
import struct
import threading
import time
import zlib
from collections.abc import Sequence
from contextlib import suppress

from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.keywrap import aes_key_unwrap, aes_key_wrap
from sqlalchemy import Connection, insert, select, update

from hub.store.bulk import lock_names
from hub.store.tables.security import data_keys

_SHORT = 1500
_REFRESH_SECONDS = 30
_HEADER, _NONCE = 4, 12

_nonces: list[bytes] = []
os.register_at_fork(after_in_child=_nonces.clear)  # no two processes may use the same


class MissingKey(Exception):
    pass


class MasterKey:
    def __init__(self, secret: str) -> None:
        self.material = hashlib.sha256(b"amlhub master key\x00" + secret.encode()).digest()
        self.fingerprint = hashlib.sha256(self.material).hexdigest()[:16]


class Keyring:
    def __init__(self, masters: Sequence[MasterKey]) -> None:
        """The first master key wraps new data keys. With none, data keys are stored bare."""
        self.masters = masters
        self._ciphers: dict[int, AESGCM] = {}
        self._refresh_at = 0.0
        self._lock = threading.Lock()

    def seal(self, db: Connection, value: bytes) -> bytes:
        if time.monotonic() >= self._refresh_at:
            self._refresh(db)
        key_id = max(self._ciphers)
        header, nonce = key_id.to_bytes(_HEADER), _nonce()
        return header + nonce + self._ciphers[key_id].encrypt(nonce, _packed(value), header)

    def unseal(self, db: Connection, sealed: bytes) -> bytes:
        header, nonce, body = sealed[:_HEADER], sealed[_HEADER : _HEADER + _NONCE], sealed[_HEADER + _NONCE :]
        key_id = int.from_bytes(header)
        if key_id not in self._ciphers:
            self.load(db)
        return zlib.decompress(self._ciphers[key_id].decrypt(nonce, body, header))

    def load(self, db: Connection) -> None:
        """Raises `MissingKey` if a data key is wrapped by a master key that this process does not have."""
        rows = db.execute(select(data_keys)).all()
        with self._lock:
            fresh = {
                row.id: AESGCM(self.unwrap(row.material, row.wrapped_by)) for row in rows if row.id not in self._ciphers
            }
            self._ciphers = self._ciphers | fresh
            self._refresh_at = time.monotonic() + _REFRESH_SECONDS

    def _refresh(self, db: Connection) -> None:
        """A process that has not been given a new master key yet carries on with the data key that it has."""
        if not self._ciphers:
            self.load(db)
            return
        self._refresh_at = time.monotonic() + _REFRESH_SECONDS
        with suppress(MissingKey):
            self.load(db)

    def rotate(self, db: Connection) -> int:
        """Wrap all data keys under the first master key, and add one for new values. Returns how many there are."""
        lock_names(db, ["data_keys"])
        rows = db.execute(select(data_keys)).all()
        for row in rows:
            wrapped = self.wrap(self.unwrap(row.material, row.wrapped_by))
            db.execute(update(data_keys).where(data_keys.c.id == row.id).values(wrapped))
        self.add_data_key(db)
        return len(rows) + 1

    def ensure_data_key(self, db: Connection) -> None:
        lock_names(db, ["data_keys"])
        if db.execute(select(data_keys.c.id).limit(1)).first() is None:
            self.add_data_key(db)

    def add_data_key(self, db: Connection) -> None:
        db.execute(insert(data_keys).values(self.wrap(AESGCM.generate_key(256))))

    def wrap(self, key: bytes) -> dict[str, object]:
        if not self.masters:
            return {"material": key, "wrapped_by": None}
        return {"material": aes_key_wrap(self.masters[0].material, key), "wrapped_by": self.masters[0].fingerprint}

    def unwrap(self, material: bytes, wrapped_by: str | None) -> bytes:
        if wrapped_by is None:
            return material
        for master in self.masters:
            if master.fingerprint == wrapped_by:
                return aes_key_unwrap(master.material, material)
        raise MissingKey(f"stored data needs the encryption key with fingerprint {wrapped_by}: see hub.encryption_keys")


def _nonce() -> bytes:
    """They are fetched many at a time, since each call to the system makes a transaction's thread give up its turn."""
    while True:
        with suppress(IndexError):
            return _nonces.pop()
        chance = os.urandom(_NONCE * 256)
        _nonces.extend([chance[start : start + _NONCE] for start in range(0, len(chance), _NONCE)])


def _packed(value: bytes) -> bytes:
    """In zlib's format. A short value goes as it is: setting a compressor up would cost more than all the rest."""
    if len(value) > _SHORT:
        return zlib.compress(value, 1)
    return (
        b"\x78\x01\x01" + struct.pack("<HH", len(value), len(value) ^ 0xFFFF) + value + zlib.adler32(value).to_bytes(4)
    )
