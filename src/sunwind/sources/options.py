"""What a recipe can say about a source."""

from __future__ import annotations

import re
import zoneinfo
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from sunwind.model.options import DegreeBox, Options, Period, VariableName, as_list
from sunwind.model.wording import did_you_mean, listing
from sunwind.sources.formats import FORMATS

Label = Literal["start", "middle", "end", "instant"]

RESERVED_NAMES = frozenset(
    {"time", "lat", "lon", "y", "x", "site", "height", "member", "crs", "bnds", "vertex"}
    | {"time_bnds", "lat_bnds", "lon_bnds", "site_id"}
)


def time_zone(name: str) -> tzinfo:
    """``UTC``, ``UTC-5``, ``+05:30`` or a name such as ``Europe/Vienna``."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return timezone(timedelta(0))
    match = re.fullmatch(r"(?i)(?:UTC|GMT)? ?([-+]?)(\d\d?)(?::?([0-5]\d))?", name)
    if match and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f'"{name}" is not a time zone. Write UTC, an offset such as UTC-5, or a name such as '
            f"Europe/Vienna.{did_you_mean(name, zoneinfo.available_timezones())}"
        ) from None


def _check_zone(name: str) -> str:
    time_zone(name)
    return name


class VariableOptions(Options):
    """Where a variable is in the file, and how to read it. A bare name means `{from: name}`."""

    source: str | None = Field(default=None, alias="from")
    """Its name in the file, if that differs."""
    units: str | None = None
    """Its units after `scale`, if the file gives none or wrong ones."""
    scale: float = 1.0
    """A factor for the values, on top of the file's own packing."""
    missing: Annotated[list[float], BeforeValidator(as_list, float | list[float])] = Field(
        default_factory=list
    )
    """Values that stand for no data, before `scale`."""
    height: float | None = Field(default=None, gt=0)
    """Metres above ground at which it was taken."""


class TimeOptions(Options):
    """How to read the time stamps, where the file does not say or is wrong."""

    label: Label | None = None
    """The point of its interval that a stamp marks, or `instant` for values without one."""
    zone: Annotated[str, AfterValidator(_check_zone)] | None = None
    """The clock of sub-daily stamps, such as `UTC-5` or `Europe/Vienna`. Left out, it is UTC."""


def _as_variable(value: Any) -> Any:
    return value if isinstance(value, dict | VariableOptions) else {"from": value}


def _as_variables(value: Any) -> Any:
    names = as_list(value)
    return dict.fromkeys(names) if all(isinstance(name, str) for name in names) else value


_Variables = dict[
    VariableName, Annotated[VariableOptions, BeforeValidator(_as_variable, str | VariableOptions)]
]


class SourceOptions(Options):
    """Files that are read as one dataset."""

    path: Annotated[list[str], BeforeValidator(as_list, str | list[str])] = Field(
        default_factory=list
    )
    """A file, a glob, a URL or a list of them; relative to the recipe."""
    format: str | None = None
    """The format. Left out, it is detected from the content."""
    variables: (
        Annotated[
            _Variables, Field(min_length=1), BeforeValidator(_as_variables, _Variables | list[str])
        ]
        | None
    ) = None
    """The variables to read, each under its name in sunwind. Left out, all are read."""
    period: Period | None = None
    """`[first, last]`, both included; `2014` is that whole year."""
    bbox: DegreeBox | None = None
    """`[west, south, east, north]` in degrees; keeps the cells centred in it."""
    time: TimeOptions = Field(default_factory=TimeOptions)
    """How to read the time stamps."""
    synthetic: bool = False
    """Marks generated data. Everything made from it is labelled synthetic."""

    @field_validator("format")
    @classmethod
    def _known_format(cls, name: str | None) -> str | None:
        if name is not None and name not in FORMATS:
            raise ValueError(
                f'unknown format "{name}". The formats are: {listing(FORMATS)}.'
                + did_you_mean(name, FORMATS)
            )
        return name

    @field_validator("variables")
    @classmethod
    def _free_names(cls, variables: _Variables | None) -> _Variables | None:
        if taken := RESERVED_NAMES.intersection(variables or ()):
            raise ValueError(f"{listing(sorted(taken))}: taken by a coordinate. Use another name.")
        return variables
