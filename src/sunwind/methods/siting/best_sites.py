"""The best place of each zone."""

from __future__ import annotations

import dask
import numpy as np
import xarray as xr

from sunwind.methods.aggregate import aggregate
from sunwind.methods.energy.air import ground_altitude
from sunwind.methods.layers import Zones
from sunwind.methods.places import by_place
from sunwind.methods.siting.samples import tiles
from sunwind.methods.siting.shapes import Shapes
from sunwind.methods.summary import summarize
from sunwind.model import grids
from sunwind.model.arrays import Array, Floats, Integers
from sunwind.model.options import Site
from sunwind.model.seasons import MONTH_DAYS
from sunwind.model.time import DAY, Timeline
from sunwind.model.variables import IRRADIANCES, statistic_attributes

LEAST_COVERAGE = 0.9
"""Of the best-covered place's record. A place that lacks its winters must not win for it."""


def long_term_means(dataset: xr.Dataset, name: str) -> tuple[Floats, Floats]:
    """Of each place, weighted by time; and the time behind each mean."""
    if "time" not in dataset[name].dims:
        values = np.atleast_2d(np.asarray(by_place(dataset, name), float))
        weights = np.ones(len(values))
        if "month" in dataset[name].dims:
            weights = np.array(MONTH_DAYS)[dataset["month"].values - 1]
        covered = weights @ ~np.isnan(values)
        return weights @ np.nan_to_num(values) / np.where(covered, covered, np.nan), covered
    timeline = Timeline.of(dataset, name)
    bases = [dataset]
    if name in IRRADIANCES and timeline.is_subdaily and len(timeline) * timeline.step > 60 * DAY:
        bases.insert(0, aggregate(dataset, "day"))  # which knows that a missing night is dark
    summaries = [
        box.item() for box in dask.compute(*(summarize(d, d[name].variable) for d in bases))
    ]
    summary = next((s for s in summaries if s.valid_count), summaries[-1])
    return summary.mean_map(summary.cells.shape[1]), summary.cells[1]


def near(dataset: xr.Dataset, chosen: Array, shapes: Shapes) -> Array:
    """Which of the ``chosen`` places have their centre in the buffered shapes."""
    lat, lon = grids.centres_of(dataset)
    is_near = np.zeros(len(lat), bool)
    for part in tiles(lat, lon, np.flatnonzero(chosen), 1) if chosen.any() else ():
        is_near[part] = shapes.cover(lat[part, None], lon[part, None])[:, 0]
    return is_near


def best_places(means: Floats, allowed: Array, zones: Zones) -> Integers:
    """For each zone; -1 if it has no allowed place. Of equal places, the first wins."""
    candidates = np.flatnonzero(allowed & (zones.of_place >= 0))
    ranked = candidates[np.argsort(-means[candidates], kind="stable")]
    present, first = np.unique(zones.of_place[ranked], return_index=True)
    best = np.full(len(zones.names), -1)
    best[present] = ranked[first]
    return best


def sites_dataset(
    source: xr.Dataset, name: str, means: Floats, places: Integers, ids: list[str]
) -> xr.Dataset:
    lat, lon, altitude = (v[places] for v in (*grids.centres_of(source), ground_altitude(source)))
    rows = zip(ids, lat, lon, altitude, strict=True)
    sites = grids.site_list(
        [Site.model_construct(id=i, lat=y, lon=x, altitude=z) for i, y, x, z in rows]
    )
    about = dict(source[name].attrs)
    if source[name].ndim > len(grids.space_dims(source)):
        about = statistic_attributes(name, about, "mean")
    if "site" in source.dims:
        own = source["site_id"].values[places]
        sites = sites.assign_coords(chosen_id=("site", own, {"long_name": "the site in the input"}))
    return sites.assign({name: ("site", means[places].astype(np.float32), about)})
