from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from sunwind.model.options import Share
from sunwind.model.result import Result
from sunwind.model.variables import IRRADIANCES
from sunwind.steps.base import Inputs, SingleInputStep

if TYPE_CHECKING:
    import xarray as xr


class Aggregate(SingleInputStep):
    """Averages over hours, or over local days, months or years."""

    to: Literal["hour", "day", "month", "year"]
    """The period of the means."""
    min_coverage: Share | None = None
    """The share of a period that must hold valid values. Left out: 0.75 of an hour, else 0.9."""
    utc_offset: float | None = Field(default=None, ge=-12, le=14)
    """Hours from UTC at which days are cut. Left out: the whole hour nearest to solar time."""

    def preview(self, inputs: Inputs) -> xr.Dataset:
        from sunwind.methods.aggregate import aggregate

        return aggregate(
            inputs[self.input], self.to, min_coverage=self.min_coverage, utc_offset=self.utc_offset
        )

    def run(self, inputs: Inputs) -> Result:
        from sunwind.methods.aggregate import drop_empty_ends
        from sunwind.model.time import Timeline

        means, notes = drop_empty_ends(self.preview(inputs)), []
        if self.to != "hour" and Timeline.of(inputs[self.input]).is_subdaily:
            notes.append(f"Days run from midnight to midnight at UTC{means.utc_offset:+g}.")
            if any(name in means for name in IRRADIANCES):
                notes.append(
                    "A day's irradiance needs every step with the sun up; "
                    "a missing step at night counts as 0."
                )
        return Result(means, notes)
