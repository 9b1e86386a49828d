"""A build in a process of its own, which meets a planned accident; and one for a worker."""

import errno
import multiprocessing
import os
import resource
import signal
import sys
import threading

from distributed import WorkerPlugin

import sunwind

_CHANGES = ("os.rename", "os.remove", "os.rmdir", "os.mkdir")
# Forked from a process that has the libraries already, so that the time goes into the build.
CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(
    [
        "sunwind.recipe.product",
        "sunwind.sources.nsrdb",
        "compliance_checker.cf.cf_1_11",
        "intake",
        "distributed",
    ]
)


def start(recipe, out, **accident):
    process = CONTEXT.Process(target=_build, args=(str(recipe), str(out)), kwargs=accident)
    process.start()
    return process


def finish(process):
    process.join(200)
    process.kill()
    return process.exitcode


def _build(recipe, out, what=None, seconds=None, at=None, largest_file=None, counts=None):
    """``what`` is a signal, or ``"full"``. It comes after ``seconds``, or ``at`` a numbered event.

    The events are ``("rename", n)`` and, for any change to the output, ``("change", n)``.
    ``counts`` is a queue that gets how many there were.
    """
    seen = {"change": 0, "rename": 0}

    def watch(event, arguments):
        is_write = event == "open" and (arguments[2] or 0) & (os.O_WRONLY | os.O_RDWR)
        if not (is_write or event in _CHANGES) or not str(arguments[0]).startswith(out):
            return
        seen["change"] += 1
        seen["rename"] += event == "os.rename"
        if at and seen[at[0]] >= at[1]:
            if what != "full":
                seen[at[0]] = -(10**9)  # once
                os.kill(os.getpid(), what)
            elif is_write:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    sys.addaudithook(watch)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if seconds is not None:
        timer = threading.Timer(seconds, os.kill, (os.getpid(), what))
        timer.daemon = True
        timer.start()
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    try:
        sunwind.build(recipe, out, progress=False)
    except KeyboardInterrupt:
        sys.exit(130)
    except sunwind.SunwindError as error:
        sys.exit(28 if "is full" in str(error) else 1)
    if counts:
        counts.put(seen)


class DieAfterAWrite(WorkerPlugin):
    """Kills the first worker that has written some chunks, and no other."""

    def __init__(self, folder):
        self.folder = folder

    def transition(self, key, start, finish, **details):
        if len(list(self.folder.glob("out/.sunwind/staging/*/p.zarr/ghi/[0-9]*"))) > 3:
            try:
                (self.folder / "killed").touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)
