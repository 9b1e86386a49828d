"""The outlines of the classes on a map."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import shapely
import xarray as xr
from rasterio import features

from sunwind.model import grids
from sunwind.model.arrays import Array, Floats


def outlines(grid: xr.Dataset, codes: Array) -> dict[float, Any]:
    """For each code on a ``(row, column)`` map, its cells as one shape in degrees."""
    present, numbers = np.unique(codes, return_inverse=True)
    parts = defaultdict(list)
    for shape, number in features.shapes(
        numbers.reshape(codes.shape).astype(np.int32), ~np.isnan(codes)
    ):
        parts[float(present[int(number)])].append(shapely.geometry.shape(shape))
    nodes, is_bent = _nodes(grid), grids.shape_of(grid) == "curvilinear"

    def in_degrees(corners: Floats) -> Floats:
        columns, rows = np.rint(corners).astype(int).T
        return nodes[rows, columns].round(6)

    joined = {code: shapely.MultiPolygon(parts[code]) for code in sorted(parts)}
    return {
        code: shapely.transform(shapely.segmentize(shape, 1) if is_bent else shape, in_degrees)
        for code, shape in joined.items()
    }


def _nodes(grid: xr.Dataset) -> Floats:
    """Longitude and latitude, ``(row + 1, column + 1, 2)``."""
    if grids.shape_of(grid) == "regular":
        return np.stack(
            np.meshgrid(*(grids.edges_of(grid, axis) for axis in ("lon", "lat"))), axis=2
        )
    centres = np.stack([grid["lon"].values, grid["lat"].values], axis=2)
    if min(centres.shape[:2]) < 2:
        corners = np.stack([grid["lon_bnds"].values, grid["lat_bnds"].values], axis=3)
        nodes = np.empty((len(centres) + 1, centres.shape[1] + 1, 2))
        nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1] = np.moveaxis(corners, 2, 0)
        return nodes
    # A file's own corners may come in any order.
    return grids.edges_between(grids.edges_between(centres).swapaxes(0, 1)).swapaxes(0, 1)
