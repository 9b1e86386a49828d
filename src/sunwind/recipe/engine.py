"""Where Dask graphs run: in local threads, or on a dask.distributed cluster."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import dask
from dask.system import CPU_COUNT

from sunwind.model.errors import InputError
from sunwind.model.progress import current_progress


@dataclass(frozen=True)
class Engine:
    workers: int

    def compute(self, description: str, lazy: Any) -> Any:
        """Compute the Dask arrays in a nest of lists and dicts, with one pass over shared work."""
        # Leaving the pool waits for its tasks, so none still writes after an error or an interrupt.
        with (
            current_progress().task(description) as advance,
            ThreadPoolExecutor(self.workers) as pool,
        ):

            def report(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
                done = len(state["finished"])
                advance(done, done + sum(len(state[k]) for k in ("ready", "waiting", "running")))

            if dask.config.get("scheduler") != "threads":
                return dask.compute(lazy)[0]
            return dask.compute(lazy, pool=pool, callbacks=[(None, None, None, report, None)])[0]


@contextmanager
def running(workers: int | None, scheduler: str | None) -> Iterator[Engine]:
    engine = Engine(workers or CPU_COUNT)
    if scheduler is None:
        with dask.config.set(scheduler="threads", num_workers=engine.workers):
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
