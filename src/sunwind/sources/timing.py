"""From time stamps, as files give them, to the intervals or instants that they stand for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sunwind.model.arrays import Integers
from sunwind.model.errors import InputError
from sunwind.model.time import (
    DAY,
    GREGORIAN,
    HOUR,
    Timeline,
    calendar_unit,
    commonest,
    format_duration,
    format_time,
    period_number,
    period_start,
)
from sunwind.sources.options import Label, time_zone

_SHORTEST_DAY = 23 * HOUR  # as daylight saving makes it
_FIX = "If that is wrong, set time.label in the source."


@dataclass(frozen=True)
class Labelled:
    """An interval or instant for each stamp, in the stamps' own order."""

    steps: Timeline
    note: str | None = None
    utc_offset: float | None = None


def usual_step(stamps: Integers) -> int:
    steps: Integers = stamps[1:] - stamps[:-1]
    return commonest(
        steps
        if steps.min(initial=0) == 0
        else np.diff(np.sort(stamps, kind="stable")).astype(np.int64)
    )


def is_subdaily(stamps: Integers) -> bool:
    return usual_step(stamps) < _SHORTEST_DAY


def to_utc(
    stamps: Integers, zone: str, calendar: str, stations: Integers | None = None
) -> Integers:
    """Local stamps, in the order in which they were recorded, as UTC."""
    clock = time_zone(zone)
    if (offset := clock.utcoffset(None)) is not None:
        return stamps - int(offset.total_seconds())
    if calendar != GREGORIAN:
        raise InputError(
            f"the {calendar} calendar has no daylight saving. Give an offset such as UTC+1.",
            ("time", "zone"),
        )
    local = pd.DatetimeIndex(stamps.astype("datetime64[s]"))
    summer, winter = (
        local.tz_localize(clock, np.full(len(local), is_summer), "NaT").tz_convert(None)
        for is_summer in (True, False)
    )
    if summer.hasnans:
        raise InputError(
            f"{local[summer.isna()][0]} does not exist in {zone}: "
            "the clocks skip it for daylight saving.\n"
            "If the stamps stay on standard time all year, give their offset, such as UTC+1.",
            ("time", "zone"),
        )
    early, late = np.sort(
        [part.values.astype("datetime64[s]").astype(np.int64) for part in (summer, winter)], axis=0
    )
    # In the hour that comes twice, the second pass of each station is the later one.
    twice = np.flatnonzero(early != late)[:: 1 if stamps[0] <= stamps[-1] else -1]
    passes = pd.DataFrame(
        {"stamp": stamps[twice], "station": 0 if stations is None else stations[twice]}
    )
    second = twice[passes.duplicated().to_numpy()]
    early[second] = late[second]
    return early


def label_stamps(
    stamps: Integers,
    calendar: str,
    label: Label | None,
    *,
    are_means: bool | None = None,
    step: int = 0,
) -> Labelled:
    """Stamps without bounds. ``are_means`` is what the file says of them, if anything."""
    step, note = step or usual_step(stamps), None
    if label == "instant" or (label is None and are_means is False):
        return Labelled(Timeline(stamps, stamps, calendar))
    if not step:
        if label is None:
            note = "The one time step has no bounds, and was taken as an instant."
            return Labelled(Timeline(stamps, stamps, calendar), note)
        raise InputError(
            "a single time step does not show how long its interval is. Add time bounds to the "
            "file, read more steps, or remove the label.",
            ("time", "label"),
        )
    if step >= _SHORTEST_DAY:
        return _label_dates(stamps, calendar, label, step)
    if label is None and are_means is None:
        note = f"The file does not say what its stamps mark; they were taken as instants. {_FIX}"
        return Labelled(Timeline(stamps, stamps, calendar), note)
    if label is None:
        label = "middle" if 2 * (stamps[0] % step) == step else "start"
        note = (
            f"The file gives means over {format_duration(step)} without their bounds, so each "
            f"stamp was taken as the {label} of its interval. {_FIX}"
        )
    start = stamps - {"start": 0, "middle": step // 2, "end": step}[label]
    return Labelled(Timeline(start, _ends(start, step), calendar), note)


def _label_dates(stamps: Integers, calendar: str, label: Label | None, step: int) -> Labelled:
    step = round(step / DAY) * DAY
    # Mid-month stamps can be 29.5 days apart, and 30-day means are no months.
    unit = calendar_unit(step)
    inside = stamps - 1 if label == "end" else stamps
    if unit in ("month", "year"):
        number = period_number(inside, unit, calendar)
        if len(np.unique(number)) != len(np.unique(stamps)):
            unit = None
    if unit in ("month", "year"):
        start, end = period_start(number, unit, calendar), period_start(number + 1, unit, calendar)
    else:
        before = {"middle": (step - DAY) // 2, "end": step - DAY}.get(label or "start", 0)
        start = (inside - before) // DAY * DAY
        end = _ends(start, step)
    note = None
    if label is None:
        what = f"the {unit} of its stamp" if unit else f"{format_duration(step)} from its stamp"
        note = f"The file has no time bounds; each value was taken as the mean over {what}. {_FIX}"
    return Labelled(Timeline(start, end, calendar), note)


def _ends(start: Integers, step: int) -> Integers:
    """One step after each start, or at the next start if that comes sooner."""
    if (np.diff(start) >= step).all():
        return start + step
    distinct, inverse = np.unique(start, return_inverse=True)
    return np.minimum(distinct + step, np.append(distinct[1:], distinct[-1] + step))[inverse]


def from_bounds(bounds: Integers, calendar: str) -> Labelled:
    """Intervals from CF bounds, ``(steps, 2)``. Days and longer ones are put on whole dates."""
    start, end = bounds.min(axis=1), bounds.max(axis=1)
    length, spacing = commonest(end - start), usual_step(start)
    # CDO bounds a mean by its first and last sample: 00:00 to 23:00, or 1 to 31 January.
    if max(length, min(spacing, 2 * length)) < _SHORTEST_DAY:
        if length < spacing <= 2 * length:
            note = f"Time bounds that stop short were extended to {format_duration(spacing)}."
            return Labelled(Timeline(start, _ends(start, spacing), calendar), note)
        return Labelled(Timeline(start, end, calendar))
    first = (start + DAY // 2 - 1) // DAY * DAY
    last = first + np.maximum((end - start + DAY // 2) // DAY, 1) * DAY
    if length >= 27 * DAY:
        next_month = period_start(period_number(last - 1, "month", calendar) + 1, "month", calendar)
        last = np.where(next_month - last <= DAY, next_month, last)
    offsets = np.unique(first - start)
    is_shifted = len(offsets) == 1 and offsets[0] != 0 and length % DAY == 0
    return Labelled(
        Timeline(first, last, calendar), None, offsets[0] / HOUR if is_shifted else None
    )


def require_disjoint(timeline: Timeline) -> None:
    overlapping = np.flatnonzero(timeline.end[:-1] > timeline.start[1:])
    if overlapping.size:
        when = format_time(timeline.start[overlapping[0] + 1], timeline.calendar)
        raise InputError(
            f"time intervals overlap at {when}. Files or variables with different time steps "
            "belong in separate sources, and running totals must be differenced first.",
            ("path",),
        )
