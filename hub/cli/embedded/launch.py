"""Starting a server that ends with its parent, and that does not see itself as root.

Run as a script, it sets that up in a fresh process and then becomes the server.
"""

import ctypes
import os
import sys

_PR_SET_PDEATHSIG = 1
_CLONE_NEWUSER = 0x10000000
NOBODY = 65534


def end_with_parent(parent: int, signal_number: int) -> None:
    """On Linux. Elsewhere a server outlives a killed hub, and the next start ends it."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal_number)
        if os.getppid() != parent:
            os._exit(1)


def _hide_root() -> bool:
    """Postgres refuses to run as root. In a user namespace it has another id and no privileges, but owns root's files.

    That needs no new user and no change to any folder's permissions.
    """
    uid, gid = os.geteuid(), os.getegid()
    if sys.platform != "linux" or ctypes.CDLL(None).unshare(_CLONE_NEWUSER) != 0:
        return False
    for name, line in (("setgroups", "deny"), ("uid_map", f"{NOBODY} {uid} 1"), ("gid_map", f"{NOBODY} {gid} 1")):
        descriptor = os.open(f"/proc/self/{name}", os.O_WRONLY)
        os.write(descriptor, line.encode())
        os.close(descriptor)
    return True


def _main(parent: str, signal_number: str, identity: str, *command: str) -> None:
    if identity == "namespace" and not _hide_root():
        sys.exit("user namespaces are not available")
    if identity == "nobody":
        os.setgroups([])
        os.setgid(NOBODY)
        os.setuid(NOBODY)
    end_with_parent(int(parent), int(signal_number))  # last, since a change of identity clears it
    if command:
        os.execv(command[0], command)


if __name__ == "__main__":
    _main(*sys.argv[1:])
