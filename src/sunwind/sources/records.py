"""Rows of station values, from any format, as a canonical dataset of sites."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sunwind.methods import screening
from sunwind.methods.select import narrow
from sunwind.model import grids
from sunwind.model.arrays import Array, Floats, Integers, in_slabs
from sunwind.model.errors import InputError, under_key
from sunwind.model.options import Site
from sunwind.model.resources import shipped_rules
from sunwind.model.result import Assessment, Finding, Result
from sunwind.model.time import DAY, GREGORIAN, Timeline, commonest, format_duration, format_time
from sunwind.model.variables import VARIABLES
from sunwind.model.wording import counted
from sunwind.sources import timing
from sunwind.sources.options import Label, SourceOptions, VariableOptions
from sunwind.sources.quantities import passed_attributes, to_table_units

MOST_VALUES = 500_000_000
"""Stations times time steps."""


@dataclass(frozen=True)
class Column:
    values: Floats
    units: str | None
    title: str
    origin: str
    height: float | None = None

    @classmethod
    def of(
        cls,
        raw: Floats,
        units: str | None,
        title: str,
        origin: str,
        wanted: VariableOptions,
        height: float | None = None,
    ) -> Column:
        """With what the recipe says of the variable applied."""
        if wanted.missing:
            raw = np.where(np.isin(raw, wanted.missing), np.nan, raw)
        values = raw if wanted.scale == 1 else raw * wanted.scale
        return cls(values, wanted.units or units, title, origin, wanted.height or height)


@dataclass(frozen=True)
class Records:
    """The rows of one file."""

    sites: Sequence[Site]
    site_of_row: Integers
    stamps: Integers | None
    """UTC, or local for days and longer; None in a list of sites."""
    columns: Mapping[str, Column] = field(default_factory=dict)


def station_series(
    batches: Sequence[Records],
    options: SourceOptions,
    label: Label,
    *,
    notes: Sequence[str] = (),
    found: Assessment | None = None,
    screen: bool = False,
    tiled: bool = False,
) -> Result:
    """``screen`` is for measurements. ``tiled`` files overlap by design, which is no finding."""
    sites, site_of_row = _common_sites(batches)
    dataset, assessment = grids.site_list(sites), found or Assessment()
    step_of_row, timeline, notes = np.zeros(len(site_of_row), np.int64), None, list(notes)
    if all(batch.stamps is not None for batch in batches):
        stamps = np.concatenate([batch.stamps for batch in batches if batch.stamps is not None])
        timeline, step_of_row = _timeline(stamps, site_of_row, sites, label, notes)
        dataset = dataset.assign_coords(timeline.coords())
    shape = (len(sites), len(timeline) if timeline else 1)
    if shape[0] * shape[1] > MOST_VALUES:
        raise InputError(
            f"{shape[0]:,} stations by {shape[1]:,} time steps is over the limit of "
            f"{MOST_VALUES:,} values. "
            "Split the source by station or period."
        )
    cells = _Cells(site_of_row * shape[1] + step_of_row, shape, options.duplicates or "missing")
    for name in dict.fromkeys(name for batch in batches for name in batch.columns):
        with under_key(*(("variables", name) if options.variables else ())):
            values, attributes = _converted(name, batches, timeline, step_of_row, notes)
        filled = cells.fill(values)
        if name == "altitude" and timeline is None:
            dataset["altitude"] = dataset["altitude"].copy(data=filled[:, 0])
        elif name == "altitude":
            raise InputError(
                "a station's altitude is no time series. Give it under site.", ("variables", name)
            )
        else:
            dataset[name] = (
                (("site", "time"), filled, attributes)
                if timeline
                else ("site", filled[:, 0], attributes)
            )
    if not tiled or cells.conflicts.size:
        assessment.include(cells.assessment(sites, timeline))
    dataset = narrow(dataset, period=options.period, bbox=options.bbox)
    if screen and timeline:
        rule = shipped_rules()["physical_limits"]
        limits = rule["limits"] | (rule["daily_limits"] if timeline.has_local_dates else {})
        dataset, screened = screening.screen(dataset, limits)
        assessment.include(screened)
    return Result(in_slabs(dataset), list(dict.fromkeys(notes)), assess=lambda _: assessment)


def _common_sites(batches: Sequence[Records]) -> tuple[list[Site], Integers]:
    """In the natural order of their ids, so that the order of rows and files does not matter."""
    by_id: dict[str, Site] = {}
    for site in (site for batch in batches for site in batch.sites):
        known = by_id.setdefault(site.id, site)
        if max(abs(known.lat - site.lat), abs(grids.wrap(known.lon - site.lon))) > 0.01:
            raise InputError(
                f"the station {site.id} is at {known.lat:g}, {known.lon:g} in one file and at "
                f"{site.lat:g}, {site.lon:g} in another. Give each place its own id."
            )
    ids = sorted(by_id, key=lambda name: (re.sub(r"\d+", lambda m: m[0].zfill(20), name), name))
    number = {name: n for n, name in enumerate(ids)}
    rows = [
        np.array([number[s.id] for s in batch.sites], np.int64)[batch.site_of_row]
        for batch in batches
    ]
    return [by_id[name] for name in ids], np.concatenate(rows)


def _distinct(values: Integers) -> tuple[Integers, Integers]:
    """As ``np.unique`` with the inverse, but without sorting every row."""
    if (values[1:] > values[:-1]).all():
        return values, np.arange(len(values))
    inverse, distinct = pd.factorize(values, sort=True)
    return distinct, inverse


def _timeline(
    stamps: Integers, site_of_row: Integers, sites: Sequence[Site], label: Label, notes: list[str]
) -> tuple[Timeline, Integers]:
    step = _common_step(stamps, site_of_row, sites)
    if step < DAY:
        stamps, step = _without_jitter(stamps, step, notes)
    distinct, inverse = _distinct(stamps)
    if not step and label != "instant" and not (distinct % DAY).any():
        step = DAY
    steps = timing.label_stamps(distinct, GREGORIAN, label if step else "instant", step=step).steps
    is_new = np.append(True, steps.start[1:] > steps.start[:-1])
    return (steps, inverse) if is_new.all() else (steps[is_new], (np.cumsum(is_new) - 1)[inverse])


def _common_step(stamps: Integers, site_of_row: Integers, sites: Sequence[Site]) -> int:
    if len(sites) == 1:
        return timing.usual_step(stamps)
    order = np.argsort(site_of_row.astype(np.min_scalar_type(len(sites))), kind="stable")
    own = np.split(stamps[order], np.cumsum(np.bincount(site_of_row, minlength=len(sites)))[:-1])
    steps = np.array([timing.usual_step(series) for series in own])
    telling = [n for n, series in enumerate(own) if len(series) >= 10 and steps[n]]
    step = commonest(steps[telling] if telling else steps)
    for n in telling:
        if not 0.8 < steps[n] / step < 1.25:
            raise InputError(
                f"the station {sites[n].id} has steps of {format_duration(int(steps[n]))}, "
                "and others of "
                f"{format_duration(step)}. Make a source for each step."
            )
    return step


def _without_jitter(stamps: Integers, step: int, notes: list[str]) -> tuple[Integers, int]:
    """Loggers and spreadsheets write 00:09:59 for 00:10."""
    if step < 55 or not (stamps % 60).any():
        return stamps, step
    snapped = (stamps + 30) // 60 * 60
    moved = np.abs(snapped - stamps)
    if moved.max() > min(5 + step / 100, 29):
        return stamps, step
    notes.append(
        f"{counted(int(np.count_nonzero(moved)), 'time')} a few seconds off the minute were "
        "rounded to it."
    )
    return snapped, round(step / 60) * 60


def _converted(
    name: str,
    batches: Sequence[Records],
    timeline: Timeline | None,
    step_of_row: Integers,
    notes: list[str],
) -> tuple[Floats, dict[str, Any]]:
    parts, first_row = [], 0
    columns = [batch.columns[name] for batch in batches if name in batch.columns]
    for batch in batches:
        rows = slice(first_row, first_row := first_row + len(batch.site_of_row))
        if (column := batch.columns.get(name)) is None:
            parts.append(np.full(len(batch.site_of_row), np.nan))
            continue
        change = to_table_units(name, column.units, column.title, column.origin)
        is_same = (change.factor, change.offset) == (1, 0)
        values = column.values if is_same else column.values * change.factor + change.offset
        if change.is_total:
            values = values / _seconds_of_totals(column, timeline)[step_of_row[rows]]
            notes.append(f"{name} was read as a total over each step.")
        parts.append(values)
    attributes = (
        VARIABLES[name].attributes()
        if name in VARIABLES
        else passed_attributes(name, {"long_name": columns[0].title, "units": columns[0].units})
    )
    if name not in VARIABLES and len({column.units for column in columns}) > 1:
        raise InputError(
            f'"{columns[0].title}" has other units in some files. Make a source for each.'
        )
    if columns[0].height:
        attributes["height"] = float(columns[0].height)
    if timeline:
        attributes["cell_methods"] = "time: mean" if timeline.has_intervals else "time: point"
    return parts[0] if len(parts) == 1 else np.concatenate(parts), attributes


def _seconds_of_totals(column: Column, timeline: Timeline | None) -> Integers:
    if timeline is None or not timeline.has_intervals:
        raise InputError(
            f'"{column.title}" is a total, but the rows have no interval. '
            "State its units as a rate."
        )
    if timeline.has_local_dates:
        return timeline.lengths
    spacing = np.diff(timeline.start)
    if np.count_nonzero((spacing[1:] == spacing[:-1]) & (spacing[1:] != timeline.step)) > 12:
        raise InputError(
            f'"{column.title}" is a total, and the time step changes within the record, so its '
            "intervals are unknown. Put each part into a source of its own."
        )
    return np.full(len(timeline), timeline.step)


class _Cells:
    """Puts rows into their ``(site, step)`` cells, and settles those that several rows claim."""

    def __init__(self, cell_of_row: Integers, shape: tuple[int, int], policy: str) -> None:
        self.cell_of_row, self.shape, self.policy = cell_of_row, shape, policy
        is_taken = np.zeros(shape[0] * shape[1], bool)
        is_taken[cell_of_row] = True
        self.is_shared = np.zeros(len(cell_of_row), bool)
        if np.count_nonzero(is_taken) < len(cell_of_row):
            inverse = _distinct(cell_of_row)[1]
            self.is_shared = np.bincount(inverse)[inverse] > 1
        self.repeated_rows, self.conflicts = 0, np.zeros(0, np.int64)

    def fill(self, values: Floats) -> Array:
        filled = np.full(self.shape[0] * self.shape[1], np.nan, np.float32)
        with np.errstate(over="ignore"):
            filled[self.cell_of_row] = values
        rows = np.flatnonzero(self.is_shared & ~np.isnan(values))
        if len(rows):
            rows = rows[np.argsort(self.cell_of_row[rows], kind="stable")]
            cells, starts, counts = np.unique(
                self.cell_of_row[rows], return_index=True, return_counts=True
            )
            claims = values[rows]
            low, high = np.minimum.reduceat(claims, starts), np.maximum.reduceat(claims, starts)
            differs = high - low > 1e-6 * np.abs(low)
            chosen = {
                "first": claims[starts],
                "last": claims[starts + counts - 1],
                "mean": np.add.reduceat(claims, starts) / counts,
            }.get(self.policy, np.nan)
            filled[cells] = np.where(differs, chosen, low)
            self.repeated_rows = max(self.repeated_rows, int((counts - 1).sum()))
            self.conflicts = np.union1d(self.conflicts, cells[differs])
        return filled.reshape(self.shape)

    def assessment(self, sites: Sequence[Site], timeline: Timeline | None) -> Assessment:
        message = "No row stands twice."
        if self.repeated_rows:
            message = (
                f"{counted(self.repeated_rows, 'row')} repeated a station and time, and "
                "were dropped."
            )
        if self.conflicts.size:
            site, step = divmod(int(self.conflicts[0]), self.shape[1])
            when = f" at {format_time(timeline.start[step], GREGORIAN)}" if timeline else ""
            conflict = (
                f"Rows disagree for {counted(self.conflicts.size, 'time')}, first for "
                f"{sites[site].id}{when}"
            )
            if self.policy == "error":
                raise InputError(
                    f"{conflict}. Mend the file, or choose first, last, mean or missing.",
                    ("duplicates",),
                )
            outcome = (
                "these values are missing"
                if self.policy == "missing"
                else f"the {self.policy} was taken"
            )
            message += f" {conflict}; {outcome}."
        metrics = {
            "repeated_rows": self.repeated_rows,
            "conflicting_times": int(self.conflicts.size),
        }
        return Assessment([Finding("time_repeats", self.repeated_rows, message)], metrics)
