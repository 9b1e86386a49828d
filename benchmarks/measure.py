"""Timing whole commands, with their peak memory."""

import os
import platform
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, order=True)
class Run:
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:6.2f} s {self.gigabytes:5.2f} GB"


def measure(command: Sequence[str | Path]) -> Run:
    """A child starts with its parent's peak memory, so keep the calling process small."""
    os.sync()  # so that no run pays for the writes of the one before
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(map(str, command))} failed.")
    return Run(time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9)


def median(runs: Sequence[Run]) -> Run:
    """The median time, and the most memory."""
    return Run(sorted(runs)[len(runs) // 2].seconds, max(run.gigabytes for run in runs))


def machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(":")[1].strip() for line in lines if "model name" in line), "")
    return f"{os.cpu_count()} cores, {model}, Python {platform.python_version()}"
