"""The registry of formats."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol, cast

from sunwind.model.errors import InputError
from sunwind.model.wording import listing

if TYPE_CHECKING:
    from sunwind.model.result import Result
    from sunwind.sources.files import SourceFile
    from sunwind.sources.options import SourceOptions

# In the order of detection, the more specific first. Modules are imported only when needed.
FORMATS = {
    "cf": "sunwind.sources.cf",
}

READER_VERSION = 1
"""Raise it when any reader gives other values than before, so that products are rebuilt."""


class Format(Protocol):
    """What the module of a format defines."""

    def detect(self, file: SourceFile) -> bool: ...

    def read(self, files: Sequence[SourceFile], options: SourceOptions) -> Result: ...


def reader(name: str) -> Format:
    return cast(Format, importlib.import_module(FORMATS[name]))


def detect_format(file: SourceFile) -> str:
    for name in FORMATS:
        if reader(name).detect(file):
            return name
    raise InputError(
        f"{file.name} is in no format that sunwind reads; it starts with {file.head()[:24]!r}.\n"
        f"The formats are: {listing(FORMATS)}. If it was downloaded, download it again.",
        ("path",),
    )
