"""A file's time coordinate, and the time steps of a variable across files."""

from __future__ import annotations

import re
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import cftime
import numpy as np
import xarray as xr

from sunwind.model.arrays import Array, Integers
from sunwind.model.errors import InputError
from sunwind.model.time import HOUR, MINUTE, calendar_of, to_seconds
from sunwind.model.wording import listing
from sunwind.sources import timing
from sunwind.sources.cf.space import attribute
from sunwind.sources.options import TimeOptions

_ZONE_OF_UNITS = re.compile(r":\d\d(?:\.\d*)? ?([-+])(\d\d?):?(\d\d)?\s*$")


@dataclass(frozen=True)
class Clock:
    name: Hashable
    dim: Hashable | None
    """None where time is a scalar, as in a file for each step."""
    stamps: Integers
    bounds: Integers | None
    calendar: str
    zone_seconds: int
    """The offset from UTC in the units, which ``stamps`` no longer have."""


def find_clock(dataset: xr.Dataset, origin: str) -> Clock | None:
    bounds = {attribute(data, "bounds") for data in dataset.variables.values()}
    found = [
        dataset[name]
        for name, data in dataset.variables.items()
        if name not in bounds
        and (name in dataset.coords or name == "time")
        and (_holds_dates(data) or " since " in str(data.attrs.get("units")).lower())
    ]
    if not found:
        if dims := [
            d for d, size in dataset.sizes.items() if str(d).lower() == "time" and size > 1
        ]:
            raise InputError(
                f"the dimension {dims[0]} of {origin} has no dates. It needs a coordinate with "
                'units such as "hours since 2020-01-01".',
                ("path",),
            )
        return None
    time = max(
        found, key=lambda t: (t.attrs.get("standard_name") == "time", t.name in t.dims, t.ndim)
    )
    if time.ndim > 1 or not time.size:
        problem = f"along {listing(time.dims)} at once" if time.size else "without any step"
        raise InputError(f"{origin} has its time {problem}; it needs one time axis.", ("path",))
    dates = _decode(time, time, origin).ravel()
    edges = None
    if (name := attribute(time, "bounds")) in dataset.variables and dataset[
        name
    ].size == 2 * time.size:
        edges = to_seconds(_decode(dataset[name].transpose(*time.dims, ...), time, origin))
        edges = edges.reshape(-1, 2)
    zone = _ZONE_OF_UNITS.search(str(attribute(time, "units")))
    seconds = int(zone[1] + "1") * (int(zone[2]) * HOUR + int(zone[3] or 0) * MINUTE) if zone else 0
    stamps = to_seconds(dates)
    if time.dtype == np.float32:
        stamps = _without_float_noise(stamps)
    return Clock(time.name, next(iter(time.dims), None), stamps, edges, calendar_of(dates), seconds)


def _holds_dates(data: xr.Variable | xr.DataArray) -> bool:
    if data.dtype.kind != "O" or not data.size:
        return data.dtype.kind == "M"
    return isinstance(data.values.flat[0], cftime.datetime)


def _decode(data: xr.DataArray, time: xr.DataArray, origin: str) -> Array:
    if data.isnull().any() or (data.dtype.kind == "f" and (np.abs(data) > 9e36).any()):
        raise InputError(f"{origin} has missing time stamps. Was it written to the end?", ("path",))
    if _holds_dates(data):
        return data.values
    attributes = {key: time.attrs[key] for key in ("units", "calendar") if key in time.attrs}
    numbers = data.values.astype(float) if data.dtype.kind == "f" else data.values
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that dates past 2262 become cftime objects
            return (
                xr.coders.CFDatetimeCoder()
                .decode(xr.Variable(data.dims, numbers, attributes))
                .values
            )
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"the time of {origin} cannot be read from {attributes}. CF units are seconds, "
            'minutes, hours or days since a date, such as "days since 2000-01-01".',
            ("path",),
        ) from error


def _without_float_noise(stamps: Integers) -> Integers:
    """Days in float32 are off by up to minutes. Snap to the coarsest round time that fits."""
    spacing = timing.usual_step(stamps)
    for unit in (HOUR // 2, 5 * MINUTE, MINUTE):
        snapped = (stamps + unit // 2) // unit * unit
        if np.abs(snapped - stamps).max() <= min(unit, spacing) / 10:
            return snapped
    return stamps


def time_method(attributes: dict[Hashable, object], clock: Clock) -> str | None:
    """What ``cell_methods`` says of time: point, mean, sum, maximum, ..."""
    pattern = rf"\b(?:time|{re.escape(str(clock.name))}): *(?:\w+: *)*(\w+)"
    methods = re.findall(pattern, str(attributes.get("cell_methods", "")))
    return methods[0].lower() if methods else None


def label_steps(
    clocks: Sequence[Clock], method: str | None, options: TimeOptions
) -> timing.Labelled:
    """The steps of the files, one after the other. The recipe's label wins over the files'."""
    calendars = sorted({clock.calendar for clock in clocks})
    if len(calendars) > 1:
        raise InputError(
            f"the files mix the calendars {listing(calendars)}. Make a source for each.", ("path",)
        )
    calendar = calendars[0]
    stamps = np.concatenate([clock.stamps for clock in clocks])
    shift = np.concatenate([np.full(len(clock.stamps), clock.zone_seconds) for clock in clocks])
    if timing.is_subdaily(stamps) or options.label == "instant" or method == "point":
        shift = (
            timing.to_utc(stamps, options.zone, calendar) - stamps if options.zone else 0 * shift
        )
    known = [clock.bounds for clock in clocks if clock.bounds is not None]
    if len(known) == len(clocks) and options.label is None and method != "point":
        bounds = np.concatenate(known)
        if (bounds[:, 0] != bounds[:, 1]).all():
            return timing.from_bounds(bounds + shift[:, None], calendar)
    are_means = None if method is None else method != "point"
    return timing.label_stamps(stamps + shift, calendar, options.label, are_means=are_means)
