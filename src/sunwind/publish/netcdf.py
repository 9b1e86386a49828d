"""Writing a product's netCDF file, as a copy of its zarr store."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
import zarr

from sunwind.model.progress import Advance
from sunwind.publish.chunking import Chunks


def write_header(encoded: xr.Dataset, path: Path, chunks: Mapping[Hashable, Chunks]) -> None:
    """All but the values of the chunked variables: enough for the CF check, and quick."""
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(encoded.attrs)
        for dim, size in encoded.sizes.items():
            file.createDimension(str(dim), size)
        for name, data in encoded.variables.items():
            is_text, options = data.dtype.kind in "OUT", dict[str, Any]()
            if name in chunks:
                fill = np.nan if data.dtype.kind == "f" else None
                options = {"chunksizes": tuple(chunks[name].values()), "fill_value": fill}
                options |= {"compression": "zlib", "complevel": 1, "shuffle": True}
            kind: Any = str if is_text else data.dtype.name
            variable = file.createVariable(str(name), kind, tuple(map(str, data.dims)), **options)
            attributes = dict(data.attrs)
            if "flag_values" in attributes:
                attributes["flag_values"] = np.asarray(attributes["flag_values"], data.dtype)
            variable.setncatts(attributes)
            if name not in chunks:
                variable[...] = data.values.astype(object) if is_text else data.values


def copy_values(store: Path, path: Path, names: list[str], workers: int, advance: Advance) -> None:
    """Fill the header's variables. HDF5 compresses on one core, so chunks reach it compressed."""
    import h5py

    arrays = {name: zarr.open_array(store / name, mode="r") for name in names}
    total, done = sum(math.prod(array.cdata_shape) for array in arrays.values()), 0
    # Through a Python file, a full disk is an ordinary OSError.
    with (
        path.open("r+b") as stream,
        h5py.File(stream, "r+") as file,
        ThreadPoolExecutor(workers) as pool,
    ):
        for name, array in arrays.items():
            corners = itertools.product(*map(range, [0] * array.ndim, array.shape, array.chunks))
            while batch := list(itertools.islice(corners, 8 * workers)):
                packed = pool.map(partial(_packed, array), batch)
                for corner, content in zip(batch, packed, strict=True):
                    file[name].id.write_direct_chunk(corner, content)
                done += len(batch)
                advance(done, total)


def _packed(array: Any, corner: tuple[int, ...]) -> bytes:
    """One chunk as HDF5's shuffle and deflate filters would leave it."""
    from isal import isal_zlib

    values = array[
        tuple(slice(start, start + n) for start, n in zip(corner, array.chunks, strict=True))
    ]
    whole = np.zeros(array.chunks, values.dtype)
    whole[tuple(map(slice, values.shape))] = values
    shuffled = np.ascontiguousarray(whole.reshape(-1, 1).view(np.uint8).T)
    return isal_zlib.compress(shuffled, 1)
