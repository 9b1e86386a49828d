"""Forcing what was written to the disk."""

from __future__ import annotations

import ctypes
import errno
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

_MOST_FLUSHED_ONE_BY_ONE = 500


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
