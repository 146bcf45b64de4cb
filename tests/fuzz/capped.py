"""Run as a script: reads each file named, with little memory to spare, and prints the refusals as JSON."""

import json
import resource
import sys
from pathlib import Path

import psutil

from hub.imports.reading import rows_in
from hub.sdk import Rejected, UnreadableFile
from hub.sdk.discovery import file_formats
from hub.sdk.import_options import ImportOptions

SPARE_BYTES = 64 * 1024 * 1024


def refusals(path):
    try:
        with path.open("rb") as file:
            rows = rows_in(file, ImportOptions(timezone="UTC"))
            yield from (row.item.reason for row in rows if isinstance(row.item, Rejected))
    except UnreadableFile as error:
        yield str(error)
    except MemoryError:
        yield "out of memory"


if __name__ == "__main__":
    file_formats()
    cap = psutil.Process().memory_info().vms + SPARE_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    json.dump({path.name: sorted(set(refusals(path))) for path in map(Path, sys.argv[1:])}, sys.stdout)
