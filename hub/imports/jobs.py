"""An import's row: accepting a file, queueing it again, and showing how it went."""

from typing import Any, BinaryIO

from sqlalchemy import insert, select

from hub.audit import trail
from hub.imports.files import PURGED, is_kept, keep_file
from hub.imports.reading import Tally
from hub.runtime.errors import NotFound, WrongState
from hub.runtime.unit import Unit
from hub.sdk.import_options import ImportOptions
from hub.store.bulk import among, storable
from hub.store.ids import is_id, new_id
from hub.store.statements import AnyRow
from hub.store.tables.flow import quarantine
from hub.store.tables.imports import imports

BY_CONNECTION = "connection:"
"""With a connection's name, the actor of an import whose file it fetched."""

_NAME_LENGTH = 255
_REJECTIONS_LISTED = 100
_SHOWN = ("id", "message_id", "name", "size", "state", "format", "error", "created_at", "finished_at")


def accept(
    unit: Unit,
    institution: str,
    actor: str,
    name: str | None,
    file: BinaryIO,
    options: ImportOptions,
    *,
    background: bool,
) -> AnyRow:
    """Store the file and its import. The options are settled here, so that each run over it reads the same rows."""
    kept = keep_file(unit, institution, options.source, actor, file)
    own = unit.config.institutions[institution]
    settled = options.at(own.timezone, own.currency).model_dump(exclude_none=True)
    row = {"institution": institution, "name": name and storable(name, _NAME_LENGTH), "options": settled}
    return _add(unit, actor, "import.accepted", {**row, **kept._asdict(), "background": background})


def reimport(unit: Unit, actor: str, message_id: str) -> str:
    """Queue a stored file again with the options that it had, unless it is queued already. Returns the import's id."""
    query = select(imports).where(imports.c.message_id == message_id).order_by(imports.c.id.desc()).limit(1)
    last = unit.db.execute(query).first() if is_id(message_id) else None
    if last is None:
        raise NotFound("there is no such file")
    if last.state == "queued" and last.background:
        return str(last.id)
    if last.size and not is_kept(unit, message_id):
        raise WrongState(PURGED)
    same = {name: last._mapping[name] for name in ("institution", "message_id", "name", "size", "digest", "options")}
    return str(_add(unit, actor, "import.repeated", {**same, "background": True}).id)


def _add(unit: Unit, actor: str, action: str, row: dict[str, Any]) -> AnyRow:
    job = unit.db.execute(insert(imports).values(id=new_id(), actor=actor, **row).returning(imports)).one()
    details = {"message_id": job.message_id, "sha256": job.digest, "history": job.options["history"]}
    trail.record(unit, job.institution, actor, action, job.id, details)
    return job


def tally_of(job: AnyRow) -> Tally:
    return Tally(job.stored, job.duplicate, job.rejected, job.error, job.notices or ())


def counts_of(tally: Tally) -> dict[str, int]:
    return {"stored": tally.stored, "duplicate": tally.duplicate, "rejected": tally.rejected}


def runs_over(unit: Unit, job: AnyRow) -> list[AnyRow]:
    """The imports of the same content from the same source, this one among them."""
    rows = unit.db.execute(
        select(imports).where(imports.c.digest == job.digest, imports.c.institution == job.institution)
    )
    return [row for row in rows if row.options["source"] == job.options["source"]]


def import_body(job: AnyRow) -> dict[str, Any]:
    tally = tally_of(job)
    shown = {name: job._mapping[name] for name in _SHOWN}
    given = {"source": job.options["source"], "history": job.options["history"]}
    return {**shown, **given, "sha256": job.digest, "notices": tally.notices, "read": tally.read, **counts_of(tally)}


def rejections(unit: Unit, job: AnyRow) -> list[dict[str, str]]:
    """The first that are open. A row is set aside once, under the first import of its file that rejected it."""
    if not job.rejected:
        return []
    c = quarantine.c
    wanted = among(c.message_id, {row.message_id for row in runs_over(unit, job)}) & (c.state == "open")
    query = select(c.place, c.reason).where(wanted).order_by(c.seq).limit(_REJECTIONS_LISTED)
    return [row._asdict() for row in unit.db.execute(query)]
