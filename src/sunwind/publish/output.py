"""The output folder: its lock, its staging area and its finished products."""

from __future__ import annotations

import errno
import json
import os
import re
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from sunwind.model.checksum import sha256_of
from sunwind.model.errors import InputError, SunwindError
from sunwind.model.progress import current_progress

MANIFEST, CHECKSUMS = "product.json", "checksums"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Manifest:
    """What a later build needs to know of a finished folder without opening its data."""

    product: str
    version: str
    """The folder's name: the fingerprint, with ``-2``, ``-3``, ... for forced rebuilds."""
    title: str
    qc_status: str
    complaints: list[str]
    """The messages of the checks that did not pass."""
    notes: list[str]
    formats: list[str]
    metadata: dict[str, Any]
    exports: dict[str, list[str]] = field(default_factory=dict)
    """The files of each format, from the product's folder."""

    @property
    def folder(self) -> str:
        return f"data/{self.product}/{self.version}"

    def file(self, format_name: str) -> str:
        return f"{self.folder}/{store_name(self.product, format_name)}"


def store_name(product: str, format_name: str) -> str:
    return f"{product}.{'zarr' if format_name == 'zarr' else 'nc'}"


class Output:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.catalog = root / "catalog.yaml"
        self.scratch = root / ".sunwind" / "staging"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder for one build, and explain any failure to write to it."""
        if self.root.exists() and not self.root.is_dir():
            raise InputError(f"the output {self.root} is a file. Name a folder.")
        with self._explained():
            self.scratch.parent.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.scratch.parent / "lock")
            try:
                lock.acquire(blocking=False)
            except Timeout:
                current_progress().say(f"Waiting for another build in {self.root} to finish.")
                lock.acquire()
        try:
            shutil.rmtree(self.scratch, ignore_errors=True)  # what a killed build left
            with self._explained():
                self.scratch.mkdir(exist_ok=True)
                yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)
            lock.release()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            # HDF5 hides the cause of a failed write, so look at the disk too.
            is_full = self.root.is_dir() and self.free_bytes() < 2**16
            if is_full or getattr(error, "errno", None) in _NO_ROOM:
                raise self.out_of_space(getattr(error, "strerror", None) or str(error)) from error
            if isinstance(error, OSError):
                raise SunwindError(
                    f"cannot write to {self.root}: {error}. The catalog is as it was."
                ) from error
            raise

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.root).free

    def out_of_space(self, detail: str) -> SunwindError:
        return SunwindError(
            f"the disk that holds {self.root} is full ({detail}).\nFree some space or choose "
            "another output folder, and build again. The catalog is as it was."
        )

    def find(self, product: str, fingerprint: str) -> tuple[Manifest | None, str]:
        """The latest folder with this fingerprint if it is whole, and the name for a new one."""
        parent = self.root / "data" / product
        names = [path.name for path in parent.iterdir()] if parent.is_dir() else []
        matches = (re.fullmatch(rf"{fingerprint}(?:-(\d+))?", name) for name in names)
        taken = {int(match[1] or 1): match[0] for match in matches if match}
        if not taken:
            return None, fingerprint
        return _read_manifest(parent / taken[max(taken)]), f"{fingerprint}-{max(taken) + 1}"

    def stage(self, product: str) -> Path:
        folder = self.scratch / product
        folder.mkdir()
        return folder

    def finish(self, staged: Path, manifest: Manifest) -> None:
        """Seal a staged folder with its checksums, and move it into place in one rename."""
        text = json.dumps(asdict(manifest), indent=2, ensure_ascii=False)
        (staged / MANIFEST).write_text(text + "\n", encoding="utf-8")
        files = sorted(path for path in staged.rglob("*") if path.is_file())
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            lines = [
                f"{checksum}  {path.relative_to(staged).as_posix()}\n"
                for path, checksum in zip(files, pool.map(sha256_of, files), strict=True)
            ]
        (staged / CHECKSUMS).write_text("".join(lines), encoding="utf-8", newline="\n")
        target = self.root / manifest.folder
        target.parent.mkdir(parents=True, exist_ok=True)
        staged.rename(target)

    def replace(self, path: Path, text: str) -> None:
        """Swap a file in atomically, so that a reader has the old one or the new one."""
        if path.is_file() and path.read_bytes() == text.encode():
            return
        staged = self.scratch / f".{path.name}"
        with staged.open("wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        staged.replace(path)


def _read_manifest(folder: Path) -> Manifest | None:
    try:
        listed = (folder / CHECKSUMS).read_text(encoding="utf-8").splitlines()
        if not all((folder / line.partition("  ")[2]).is_file() for line in listed):
            return None
        content = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        return Manifest(**{f.name: content[f.name] for f in fields(Manifest) if f.name in content})
    except (OSError, ValueError, KeyError, TypeError):
        return None
