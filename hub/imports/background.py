"""Running uploaded files. A large one gets a process of its own, so that it holds up none of the scheduler's threads.

Run as a module, this is that process.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from tempfile import TemporaryFile

import structlog

from hub.config.loading import parse_config
from hub.imports import leases
from hub.imports.files import KeptFile, copy_out
from hub.imports.jobs import counts_of, tally_of
from hub.imports.running import finish, run_import, tune_process
from hub.records.loading import row_by_id
from hub.runtime.hub import Hub
from hub.sdk import UnreadableFile
from hub.store.database import EVERY_INSTITUTION, Database
from hub.store.statements import AnyRow
from hub.store.tables.imports import imports
from hub.telemetry.logs import configure_logs

log = structlog.get_logger()

_SMALL_BYTES = 256 * 1024
"""Up to this size, starting a process would cost more than the import."""
_MOST_STARTS = 5


def run_waiting(hub: Hub) -> None:
    while True:
        with hub.unit(EVERY_INSTITUTION) as unit:
            job = leases.take_next(unit)
        if job is None:
            return
        with suppress(leases.LeaseLost), leases.renewing(hub, job):
            if not job.background:  # whoever stopped the command may have meant to
                _fail(hub, job, "the command was interrupted: run it again")
            elif job.starts > _MOST_STARTS:
                _fail(hub, job, f"the import broke off {_MOST_STARTS} times at the same place; the log says where")
            elif job.size <= _SMALL_BYTES:
                _run(hub, job)
            else:
                _run_in_child(hub, job)


def _fail(hub: Hub, job: AnyRow, why: str) -> None:
    finish(hub, job, replace(tally_of(job), error=why))
    log.warning("import_failed", id=job.id, institution=job.institution)


def _run(hub: Hub, job: AnyRow) -> None:
    with TemporaryFile() as file:
        try:
            copy_out(hub, job.institution, KeptFile(job.message_id, job.size, job.digest), file)
        except UnreadableFile as error:
            _fail(hub, job, str(error))
            return
        tally = run_import(hub, job, file)
    log.info(
        "import_failed" if tally.error else "import_done", id=job.id, institution=job.institution, **counts_of(tally)
    )


def _run_in_child(hub: Hub, job: AnyRow) -> None:
    """The orders hold secrets, so they go through a pipe. The child ends when that closes, as after a kill."""
    orders = (
        hub.config.text,
        hub.config.directory,
        hub.database.url,
        hub.keyring.masters,
        job.institution,
        job.id,
        job.lease,
    )
    with subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=subprocess.PIPE, process_group=0) as child:
        assert child.stdin
        pickle.dump(orders, child.stdin)
        child.stdin.flush()
        if status := child.wait():
            log.warning("import_broke_off", id=job.id, institution=job.institution, exit_code=status)


def _child() -> None:
    text, directory, url, master_keys, institution, import_id, lease = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    hub = Hub(parse_config(text, directory), Database(url), lambda names: None, master_keys)
    with hub.unit(institution) as unit:
        job = row_by_id(unit, imports, institution, import_id)
    if job.lease == lease:
        tune_process()
        _run(hub, job)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    configure_logs("import")
    try:
        _child()
    except Exception:  # a traceback would print the error's message, which may quote the file
        log.exception("import_crashed")
        sys.exit(1)
