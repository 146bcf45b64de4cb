"""Whether one institution's drop could take another's files."""

import os
import posixpath
import re

from adapters.drop.settings import DropSettings

_WILD = re.compile(r"\[.*\]|[*?]")


def could_take_from(reader: DropSettings, other: DropSettings, connection: str) -> bool:
    """It follows local links, but does not see two names for one server."""
    if not reader.pick_up:
        return False
    here = _place(reader, "")
    theirs = []
    if other.pick_up and here in (_place(other, ""), _place(other, other.archive or "")):
        theirs += [rule.pattern for rule in other.rules]
    is_for_writing = not other.pick_up or other.out_folder
    if is_for_writing and here == _place(other, other.out_folder):
        theirs.append(f"events-{connection}-*.jsonl")
    return any(_may_overlap(rule.pattern, pattern) for rule in reader.rules for pattern in theirs)


def _place(settings: DropSettings, subfolder: str) -> tuple[object, ...]:
    sftp, s3 = settings.sftp, settings.s3
    path = posixpath.normpath(posixpath.join(settings.folder or (s3.prefix if s3 else ""), subfolder))
    if sftp:  # each login may have a root of its own
        return sftp.host.lower(), sftp.port, sftp.username, path
    return (str(s3.url).rstrip("/"), s3.bucket, path.strip("/")) if s3 else (os.path.realpath(path),)


def _may_overlap(one: str, other: str) -> bool:
    """Two patterns are known to differ only by how they start or end."""
    mine, theirs = _WILD.split(one.lower()), _WILD.split(other.lower())
    if len(mine) == len(theirs) == 1:
        return mine == theirs
    starts_alike = mine[0].startswith(theirs[0]) or theirs[0].startswith(mine[0])
    return starts_alike and (mine[-1].endswith(theirs[-1]) or theirs[-1].endswith(mine[-1]))
