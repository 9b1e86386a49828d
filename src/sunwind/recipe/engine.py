"""Where Dask graphs run: in local threads, or on a dask.distributed cluster."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import dask
from dask.callbacks import Callback
from dask.system import CPU_COUNT

from sunwind.model.errors import InputError
from sunwind.model.progress import current_progress


@dataclass(frozen=True)
class Engine:
    workers: int

    def compute(self, description: str, lazy: Any) -> Any:
        """Compute every Dask array in a nest of lists and dicts, in one pass over what they share."""
        with current_progress().task(description) as advance:

            def report(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
                done = len(state["finished"])
                advance(done, done + sum(len(state[k]) for k in ("ready", "waiting", "running")))

            with Callback(posttask=report):
                return dask.compute(lazy)[0]


@contextmanager
def running(workers: int | None, scheduler: str | None) -> Iterator[Engine]:
    engine = Engine(workers or CPU_COUNT)
    if scheduler is None:
        from concurrent.futures import ThreadPoolExecutor

        # Leaving the pool waits for its tasks, so none still writes after an error or an interrupt.
        with (
            ThreadPoolExecutor(engine.workers) as pool,
            dask.config.set(scheduler="threads", pool=pool),
        ):
            yield engine
        return
    from distributed import Client

    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler}. Check the address, such as "
            f"tcp://127.0.0.1:8786, and that the scheduler runs. ({error})"
        ) from None
    with client:
        yield engine
