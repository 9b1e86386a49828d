"""Forcing what was written to the disk, and telling when it has no room."""

from __future__ import annotations

import ctypes
import errno
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

_MOST_FLUSHED_ONE_BY_ONE = 500
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def flush_tree(folder: Path) -> None:
    paths = [Path(at, name) for at, folders, files in os.walk(folder) for name in folders + files]
    if len(paths) > _MOST_FLUSHED_ONE_BY_ONE and _flush_file_system(folder):
        return
    with ThreadPoolExecutor(16) as pool:  # they mostly wait
        list(pool.map(flush, paths))


def _flush_file_system(folder: Path) -> bool:
    """Whether that worked. It is far quicker for many files, but also waits for those of others."""
    if sys.platform != "linux":
        return False
    handle = os.open(folder, os.O_RDONLY)
    try:
        return ctypes.CDLL(None).syncfs(handle) == 0
    finally:
        os.close(handle)


def flush(path: Path) -> None:
    if os.name == "nt" and path.is_dir():  # which Windows cannot open
        return
    handle = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network disks cannot
            raise
    finally:
        os.close(handle)


def lack_of_room(error: Exception, scratch: Path) -> str | None:
    """The system's words, if a write failed for want of space or quota."""
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return error.strerror
    try:
        # HDF5 and GDAL hide why a write failed, so try another.
        with (scratch / ".probe").open("wb") as probe:
            probe.write(os.urandom(2**20))
        flush(scratch / ".probe")
    except OSError as refusal:
        return refusal.strerror if refusal.errno in _NO_ROOM else None
    return None
