"""Users' names, in files whose readers would take some of them for something else."""

from __future__ import annotations

from collections.abc import Iterable


def as_text(cell: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    return (
        f"'{cell}"
        if cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in ("\t", "\r")
        else cell
    )


def distinct(names: Iterable[str]) -> list[str]:
    """With a number after each that an earlier one has taken."""
    found: dict[str, None] = {}
    for name in names:
        number, free = 1, name
        while free in found:
            free = f"{name}_{(number := number + 1)}"
        found[free] = None
    return list(found)
