"""Writing a product's zarr store."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any, Literal

import dask.array as da
import numcodecs
import numpy as np
import xarray as xr
import zarr
from zarr.codecs import BloscCodec

from sunwind.model.arrays import Array, slab_chunks
from sunwind.publish.chunking import Chunks


def prepare_zarr(
    encoded: xr.Dataset, path: Path, chunks: Mapping[Hashable, Chunks], zarr_format: Literal[2, 3]
) -> list[da.Array]:
    """Write the metadata and coordinates now. Computing the result writes the values."""
    blosc: dict[str, Any] = {"cname": "lz4", "clevel": 5}  # zstd saves 5% at a fifth of the speed
    compressor: Any = (
        numcodecs.Blosc(**blosc, shuffle=numcodecs.Blosc.SHUFFLE)
        if zarr_format == 2
        else BloscCodec(**blosc, shuffle="shuffle")
    )
    template, encoding = encoded.copy(), dict[Hashable, dict[str, Any]]()
    for name, data in encoded.variables.items():
        encoding[name] = (
            {"_FillValue": None, "chunks": data.shape} if data.ndim else {"_FillValue": None}
        )
        if name in chunks:
            template[name] = data.copy(data=da.empty(data.shape, dtype=data.dtype, chunks=-1))
            encoding[name] = {"chunks": tuple(chunks[name].values()), "compressors": [compressor]}
    with warnings.catch_warnings():
        # Consolidated metadata is not yet in zarr 3's standard, but a static host needs it.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        template.to_zarr(
            path,
            mode="w-",
            zarr_format=zarr_format,
            encoding=encoding,
            consolidated=True,
            compute=False,
            write_empty_chunks=True,
        )
    return [
        _writes(encoded[name].variable, path / str(name), sizes) for name, sizes in chunks.items()
    ]


def _writes(data: xr.Variable, path: Path, chunks: Chunks) -> da.Array:
    # Blocks of whole chunks, so that no two tasks write to one file.
    sizes = {
        dim: size if size == data.sizes[dim] else max(size // chunks[dim], 1) * chunks[dim]
        for dim, size in slab_chunks(data.sizes).items()
    }
    blocks = data.chunk(sizes).data
    ones = tuple((1,) * count for count in blocks.numblocks)
    meta = np.empty((0,) * data.ndim, bool)
    return blocks.map_blocks(_write_block, str(path.resolve()), chunks=ones, meta=meta)


def _write_block(block: Array, path: str, block_info: Any = None) -> Array:
    # Every chunk is written, so that a file that is lost cannot pass for missing values.
    array = zarr.open_array(path, mode="r+").with_config({"write_empty_chunks": True})
    array[tuple(slice(*span) for span in block_info[0]["array-location"])] = block
    return np.ones((1,) * block.ndim, bool)
