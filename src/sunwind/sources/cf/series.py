"""One variable across many files, as an array that Dask can slice. Nothing is read before that."""

from __future__ import annotations

import uuid
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from sunwind.model.arrays import Array, Floats, Integers, slab_chunks
from sunwind.model.errors import SunwindError
from sunwind.model.units import Conversion
from sunwind.sources.cf.opening import damaged

_NETCDF_UNWRITTEN = 9e36  # the library's default fill value is 9.97e36


@dataclass(frozen=True)
class Piece:
    """The variable in one file, and how its numbers become canonical values."""

    origin: str
    variable: xr.Variable
    dims: Mapping[str, Hashable]
    """The file's dimension for each canonical one that it has."""
    picks: Mapping[Hashable, Integers]
    conversion: Conversion
    missing: Sequence[float]
    valid_range: tuple[float, float] | None

    def read(self, indices: Mapping[str, Integers]) -> Array:
        """float32 values at canonical ``indices``, with an axis for each in their order."""
        wanted = {
            dim: self.picks[dim][indices[name]] if dim in self.picks else indices[name]
            for name, dim in self.dims.items()
        }
        singles = {dim: 0 for dim in self.variable.dims if dim not in wanted}
        try:
            loaded = _gather(self.variable.isel(singles), wanted)
        except (SunwindError, MemoryError):
            raise
        except Exception as error:  # HDF5, netCDF and the zarr codecs each have their own
            raise damaged(self.origin, error) from error
        ordered = loaded.transpose(*(self.dims[name] for name in indices if name in self.dims))
        return self._convert(ordered.values).reshape([len(index) for index in indices.values()])

    def _convert(self, raw: Array) -> Array:
        low, high = self.valid_range or (-_NETCDF_UNWRITTEN, _NETCDF_UNWRITTEN)
        values = raw.astype(np.float32, order="C", copy=False)
        if np.fmin.reduce(values, axis=None) < low or np.fmax.reduce(values, axis=None) > high:
            values = np.where((values < low) | (values > high), np.float32("nan"), values)
        if self.missing:
            values = np.where(np.isin(values, np.float32(self.missing)), np.float32("nan"), values)
        if (self.conversion.factor, self.conversion.offset) != (1, 0):
            exact = values.astype(float) * self.conversion.factor + self.conversion.offset
            values = exact.astype(np.float32)
        return values


def _gather(variable: xr.Variable, wanted: Mapping[Hashable, Integers]) -> xr.Variable:
    """Read by slices only, which every backend does fast, and put in order in memory."""
    for dim, index in wanted.items():
        jumps = np.flatnonzero(np.abs(np.diff(index)) != 1) + 1
        if 0 < len(jumps) <= 2:  # such as the two sides of a grid's seam
            runs = [_gather(variable, {**wanted, dim: run}) for run in np.split(index, jumps)]
            return xr.Variable.concat(runs, dim)
    spans = {dim: slice(int(index.min()), int(index.max()) + 1) for dim, index in wanted.items()}
    loaded = xr.Variable(variable.dims, variable.isel(spans).values)
    for dim, index in wanted.items():
        if (np.diff(index) != 1).any():
            backwards = (np.diff(index) == -1).all()
            loaded = loaded.isel({dim: slice(None, None, -1) if backwards else index - index.min()})
    return loaded


class Series:
    """The pieces along a common time axis.

    A step that no piece has is missing. Where several have it, a cell keeps its value if they
    agree on it, and is missing otherwise.
    """

    dtype = np.dtype(np.float32)

    def __init__(
        self,
        sizes: Mapping[str, int],
        pieces: Sequence[Piece],
        positions: Sequence[Integers] = (),
        seconds: Floats | None = None,
    ) -> None:
        """``positions`` has each piece's steps on the axis, ``seconds`` the length of each step."""
        self.sizes, self.pieces, self.seconds = dict(sizes), pieces, seconds
        self.shape, self.ndim = tuple(sizes.values()), len(sizes)
        if positions:
            position = np.concatenate(positions)
            piece = np.repeat(np.arange(len(pieces)), [len(steps) for steps in positions])
            row = np.concatenate([np.arange(len(steps)) for steps in positions])
            self.entries = np.stack([position, piece, row])[:, np.argsort(position, kind="stable")]

    def to_variable(self, attributes: Mapping[str, Any]) -> xr.Variable:
        chunks = tuple(slab_chunks(dict(self.sizes.items())).values())
        meta = np.empty((0,) * self.ndim, self.dtype)
        name = f"read-{uuid.uuid4().hex}"
        blocks = da.from_array(self, chunks, name=name, fancy=False, meta=meta)
        return xr.Variable(tuple(self.sizes), blocks, dict(attributes))

    def __getitem__(self, key: tuple[slice | int, ...]) -> Array:
        key = (*key, *[slice(None)] * (self.ndim - len(key)))
        chosen = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        indices = dict(zip(self.sizes, map(np.atleast_1d, chosen), strict=True))
        shape = [len(index) for index in chosen if np.ndim(index)]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        if "time" not in indices:
            return self.pieces[0].read(indices).reshape(shape)
        steps = indices.pop("time")
        values = self._read_steps(int(steps.min()), int(steps.max()) + 1, indices)
        if (np.diff(steps) != 1).any():
            values = values[steps - steps.min()]
        return np.moveaxis(values, 0, list(self.sizes).index("time")).reshape(shape)

    def _read_steps(self, first: int, stop: int, indices: Mapping[str, Integers]) -> Array:
        low, high = np.searchsorted(self.entries[0], [first, stop])
        position, piece, row = self.entries[:, low:high]

        def read(chosen: Array) -> Array:
            part = self.pieces[piece[chosen][0]]
            values = part.read({"time": row[chosen], **indices})
            if part.conversion.is_total and self.seconds is not None:
                seconds = self.seconds[position[chosen]].reshape(-1, *[1] * len(indices))
                values = (values / seconds).astype(np.float32)
            return values

        copy = np.arange(len(position)) - np.searchsorted(position, position)
        if len(position) == stop - first and not copy.any() and (piece == piece[0]).all():
            return read(copy == 0)
        values = np.full((stop - first, *map(len, indices.values())), np.nan, self.dtype)
        disputed = np.zeros(values.shape, bool)
        for nth, number in sorted(set(zip(copy, piece, strict=True))):
            chosen = (copy == nth) & (piece == number)
            new, at = read(chosen), position[chosen] - first
            if nth:
                old = values[at]
                disputed[at] |= np.abs(new - old) > 1e-6 * np.abs(old)
                new = np.where(np.isnan(old), new, old)
            values[at] = new
        values[disputed] = np.nan
        return values
