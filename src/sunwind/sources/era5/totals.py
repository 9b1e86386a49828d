"""ERA5's totals, which end at their stamp, as rates over intervals that start at theirs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from sunwind.methods.select import as_slice
from sunwind.methods.sun import cos_zenith, sun_at
from sunwind.model import grids
from sunwind.model.arrays import Array, Integers, slab_chunks
from sunwind.model.errors import TO_FILL, MissingOptionError
from sunwind.model.time import DAY, GREGORIAN, HOUR, Timeline, calendar_unit
from sunwind.sources import timing


@dataclass(frozen=True)
class Schedule:
    """What the totals of a source cover, and the time axis that follows from it."""

    raw: xr.Dataset
    """The files' variables, each at its stamp."""
    accumulation: str | None
    """None where no total is read."""

    @cached_property
    def stamps(self) -> Integers:
        return Timeline.of(self.raw).start

    @cached_property
    def is_monthly(self) -> bool:
        return calendar_unit(timing.usual_step(self.stamps)) == "month"

    @cached_property
    def seconds(self) -> int:
        """That one total covers. Monthly means are totals per day."""
        if self.accumulation == "day" or self.is_monthly:
            return DAY
        step = timing.usual_step(self.stamps)
        if self.accumulation == "since_midnight":
            is_even = step and DAY % step == 0 and not (self.stamps % step).any()
            return step if is_even else HOUR
        return 3 * HOUR if "member" in self.raw.dims and step >= 3 * HOUR else HOUR

    @cached_property
    def timeline(self) -> Timeline:
        if self.is_monthly or self.accumulation == "day":
            return timing.label_stamps(
                self.stamps, GREGORIAN, "start", step=timing.usual_step(self.stamps) or DAY
            ).steps
        if self.accumulation is None:
            return Timeline(self.stamps, self.stamps)
        starts = np.union1d(self.stamps, self.stamps - self.seconds)
        if len(self.stamps) > 1 and self.stamps[1] - self.stamps[0] == self.seconds:
            starts = starts[1:]  # the file's own axis
        return Timeline(starts, starts + self.seconds)

    @property
    def is_aligned(self) -> bool:
        """Whether values are for the period of their own stamp."""
        return self.is_monthly or self.accumulation == "day"

    def at_start(self, name: str) -> xr.Variable:
        """An instant on the new axis."""
        return self.raw[name].variable if self.is_aligned else self._at(name, self.timeline.start)

    def over_step(self, name: str, *, is_total: bool = True) -> xr.Variable:
        """A total per second, or a mean as it is, for each interval of the new axis."""
        if self.is_aligned:
            values = self.raw[name].variable
        else:
            values = self._at(name, self.timeline.end)
            if self.accumulation == "since_midnight" and is_total:
                is_first = xr.Variable("time", self.timeline.start % DAY == 0)
                values = values - self._at(name, self.timeline.start).where(~is_first, 0)
        return values / np.float32(self.seconds) if is_total else values

    def sunlight(self, name: str, *, is_total: bool = True) -> xr.Variable:
        """The same without the noise of packing below 0, and 0 for an absent step in the dark."""
        values = self.over_step(name, is_total=is_total).clip(min=0)
        if self.seconds >= DAY:
            return values
        absent = np.flatnonzero(~np.isin(self.timeline.end, self.stamps))
        if not len(absent):
            return values
        is_absent = xr.Variable("time", np.isin(np.arange(len(self.timeline)), absent))
        is_dark = (
            is_absent
            & (self.sun_height(whole_step=True) <= 0)
            & self._at(name, self.timeline.start).notnull()
        )
        return values.where(~is_dark, 0)

    def sun_height(self, *, whole_step: bool = False) -> xr.Variable:
        """The cosine of the zenith angle in the middle of each step, or at its highest in it."""
        lat, lon = grids.centres_of(self.raw)
        dims, shape = ("time", *grids.space_dims(self.raw)), grids.space_shape(self.raw)
        steps = slab_chunks(dict(zip(dims, (len(self.timeline), *shape), strict=True)))["time"]
        within = self.seconds / 2 * whole_step

        def of_block(seconds: Integers) -> Array:
            return cos_zenith(sun_at(seconds, GREGORIAN), lat, lon, within).reshape(-1, *shape)

        times = da.from_array(self.timeline.middle, steps)
        new_axes: Any = list(range(1, len(dims)))
        meta = np.empty((0,) * len(dims), np.float32)
        return xr.Variable(
            dims,
            times.map_blocks(
                of_block, new_axis=new_axes, chunks=(times.chunks[0], *shape), meta=meta
            ),
        )

    def _at(self, name: str, times: Integers) -> xr.Variable:
        places = np.minimum(np.searchsorted(self.stamps, times), len(self.stamps) - 1)
        exists, variable = self.stamps[places] == times, self.raw[name].variable
        values = variable.isel(time=as_slice(places))
        values = values if exists.all() else values.where(xr.Variable("time", exists))
        return values.chunk(slab_chunks(values.sizes))


def find_accumulation(raw: xr.Dataset, name: str) -> str:
    """Whether totals cover an hour, as in ERA5, or run from 00 UTC, as in ERA5-Land.

    No attribute says so. A running total never falls within a day, and sunshine does every evening.
    """
    stamps = Timeline.of(raw).start
    step = timing.usual_step(stamps)
    if calendar_unit(step) == "month":
        return "day"
    if not (stamps % DAY).any():
        raise MissingOptionError(
            f"all stamps are at 00:00, so the file does not show what {name} covers. "
            "Say so with accumulation: "
            "since_midnight for ERA5-Land, day for daily sums, or hour.",
            blanks={"accumulation": TO_FILL},
        )
    corner = {dim: slice(None, None, max(raw.sizes[dim] // 20, 1)) for dim in grids.space_dims(raw)}
    sample = raw[name].isel({"time": slice(0, 50), **corner}).transpose("time", ...).values
    days = (stamps[: len(sample)] - 1) // DAY
    change = np.diff(sample, axis=0)[days[1:] == days[:-1]]
    highest = np.fmax.reduce(np.abs(sample), axis=None)
    if (change < -0.01 * highest).any():
        return "hour"
    has_whole_day = np.bincount(days - days[0]).max() * step >= 18 * HOUR
    is_land_grid = "lat" in raw.dims and np.allclose(
        np.diff(raw["lat_bnds"].values), 0.1, atol=1e-3
    )
    return "since_midnight" if (has_whole_day and highest > 0) or is_land_grid else "hour"
