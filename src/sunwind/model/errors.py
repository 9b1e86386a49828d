"""The errors that a user can meet, each with its exit status."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

Key = tuple[str | int, ...]
"""A place in a recipe, such as ``("sources", "masts", "path")``."""


class SunwindError(Exception):
    """A problem whose message gives the cause and the fix."""

    exit_status = 1


class InputError(SunwindError, ValueError):
    """A bad recipe or input. ``key`` is the option at fault, where that is known."""

    exit_status = 2

    def __init__(self, message: str, key: Key = ()) -> None:
        super().__init__(message)
        self.key = key


class QualityError(SunwindError):
    """A product failed its quality checks and was left out of the catalog."""

    exit_status = 3


@contextmanager
def under_key(*key: str | int) -> Iterator[None]:
    """Attribute any input error of the block to the option ``key``."""
    try:
        yield
    except InputError as error:
        error.key = (*key, *error.key)
        raise
