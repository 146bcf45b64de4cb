"""Keeping a file in Postgres, as a message in the inbox whose content lies in sealed chunks."""

from functools import partial
from hashlib import sha256
from typing import BinaryIO, NamedTuple

from sqlalchemy import insert, select

from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.sdk import UnreadableFile
from hub.store.ids import new_id
from hub.store.tables.flow import messages
from hub.store.tables.imports import CHUNK_BYTES, file_chunks

CHANNEL = "file"
PURGED = "the file is no longer kept: import it anew"

_CHUNKS_AT_A_TIME = 32


class KeptFile(NamedTuple):
    message_id: str
    size: int
    digest: str


def keep_file(unit: Unit, institution: str, source: str, sender: str, file: BinaryIO) -> KeptFile:
    message_id, digest = new_id(), sha256()
    file.seek(0)
    for number, chunk in enumerate(iter(partial(file.read, CHUNK_BYTES), b"")):
        digest.update(chunk)
        row = {"message_id": message_id, "number": number, "institution": institution, "body": unit.seal(chunk)}
        unit.db.execute(insert(file_chunks), row)
    whose = {"institution": institution, "source": source, "sender": sender}
    unit.db.execute(insert(messages), {"id": message_id, "channel": CHANNEL, "size": file.tell(), **whose})
    unit.count(institution, source, "messages")
    return KeptFile(message_id, file.tell(), digest.hexdigest())


def is_kept(unit: Unit, message_id: str) -> bool:
    query = select(file_chunks.c.number).where(file_chunks.c.message_id == message_id).limit(1)
    return unit.db.scalar(query) is not None


def copy_out(hub: Hub, institution: str, kept: KeptFile, out: BinaryIO) -> None:
    c = file_chunks.c
    for first in range(0, -(-kept.size // CHUNK_BYTES), _CHUNKS_AT_A_TIME):
        wanted = (c.message_id == kept.message_id) & c.number.between(first, first + _CHUNKS_AT_A_TIME - 1)
        with hub.unit(institution) as unit:
            out.writelines(map(unit.unseal, unit.db.scalars(select(c.body).where(wanted).order_by(c.number))))
    if out.tell() != kept.size:
        raise UnreadableFile(PURGED)
