"""Points that are the cells of a regular grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from sunwind.model import grids
from sunwind.model.arrays import Floats, Integers, in_slabs

_LEAST_FILLED = 0.25
"""A country's cells fill more of their box; scattered points fill less of any lattice."""


@dataclass(frozen=True)
class Lattice:
    lat: Floats
    lon: Floats
    points: Integers
    """The point in each cell, and -1 where there is none."""


def find_lattice(lat: Floats, lon: Floats, widest: float) -> Lattice | None:
    """If the points fill a lattice of at least 2 × 2 cells, at most ``widest`` degrees apart."""
    rows, columns = _axis(lat, widest), _axis(grids.in_one_piece(lon), widest)
    if (
        rows is None
        or columns is None
        or len(lat) < max(_LEAST_FILLED * len(rows[0]) * len(columns[0]), 4)
    ):
        return None
    points = np.full((len(rows[0]), len(columns[0])), -1)
    points[rows[1], columns[1]] = np.arange(len(lat))
    return (
        Lattice(rows[0], columns[0], points) if np.count_nonzero(points >= 0) == len(lat) else None
    )


def _axis(values: Floats, widest: float) -> tuple[Floats, Integers] | None:
    distinct = np.unique(np.round(values, 4))
    if len(distinct) < 2 or (nearest := np.diff(distinct).min()) > widest:
        return None
    count = int(np.rint(np.diff(distinct) / nearest).sum())
    spacing = (distinct[-1] - distinct[0]) / count
    index = np.rint((values - distinct[0]) / spacing).astype(np.int64)
    if np.abs(distinct[0] + index * spacing - values).max() > 0.02 * spacing:
        return None
    return np.round(distinct[0] + spacing * np.arange(count + 1), 6), index


def as_grid(sites: xr.Dataset, lattice: Lattice) -> xr.Dataset:
    edges = (np.round(grids.edges_between(axis), 6) for axis in (lattice.lat, lattice.lon))
    grid = grids.regular_grid(next(edges), next(edges), lattice.lat, lattice.lon)
    points = xr.Variable(("lat", "lon"), lattice.points)
    cells = {
        name: data.variable.compute().isel(site=points).where(points >= 0)
        for name, data in sites.items()
    }
    dataset = sites.drop_dims("site").assign_coords(grid.coords)
    dataset = dataset.assign(
        {name: xr.Variable(v.dims, v.values, sites[name].attrs) for name, v in cells.items()}
    )
    return in_slabs(grids.in_canonical_order(dataset))
