"""How one variable is read from the files that hold it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from sunwind.model import grids
from sunwind.model.errors import TO_FILL, InputError, MissingOptionError
from sunwind.model.progress import current_progress
from sunwind.model.time import format_duration
from sunwind.model.variables import BY_STANDARD_NAME, VARIABLES
from sunwind.model.wording import listing
from sunwind.sources import timing
from sunwind.sources.cf.clock import Clock, find_clock, label_steps, time_method
from sunwind.sources.cf.extra_dims import extra_dim, single_height
from sunwind.sources.cf.opening import open_raw
from sunwind.sources.cf.series import Decoding, Piece
from sunwind.sources.cf.space import Space
from sunwind.sources.files import SourceFile
from sunwind.sources.options import SourceOptions, VariableOptions
from sunwind.sources.quantities import passed_attributes, to_table_units


@dataclass(frozen=True)
class Part:
    """One opened file."""

    name: str
    dataset: xr.Dataset

    @cached_property
    def clock(self) -> Clock | None:
        return find_clock(self.dataset, self.name)


def open_parts(files: Sequence[SourceFile]) -> list[Part]:
    parts = []
    with current_progress().task("opening files") as advance:
        for file in files:
            parts.append(Part(file.name, open_raw(file)))
            advance(len(parts), len(files))
    return parts


@dataclass(frozen=True)
class Field:
    """A variable of the result, before it is put on the common time axis."""

    pieces: list[Piece]
    coords: dict[str, xr.Variable]
    attributes: dict[str, Any]
    labelled: timing.Labelled | None
    step_counts: list[int]
    notes: list[str]


def plan_field(
    parts: Sequence[Part],
    space: Space,
    name: str,
    source: Hashable,
    wanted: VariableOptions,
    options: SourceOptions,
) -> Field:
    parts = [part for part in parts if source in part.dataset.variables]
    first, clock = parts[0].dataset[source], parts[0].clock
    if not set(space.dims) <= set(first.dims) or first.dtype.kind not in "iufb":
        raise InputError(
            f'"{source}" holds no number for each cell of the grid ({listing(space.dims)}); '
            f"its dimensions are: {listing(first.dims)}."
        )
    if name == "altitude" and grids.shape_of(space.grid) == "sites":
        raise InputError("the altitude of sites is a coordinate, read by itself. Remove this line.")
    if clock and not (clock.dim in first.dims or (clock.dim is None and name != "altitude")):
        clock = None
    parts = parts if clock else parts[:1]
    pieces, coords = zip(
        *(_piece(p, space, name, source, wanted, bool(clock)) for p in parts), strict=True
    )
    for part, others in zip(parts, coords, strict=True):
        if others.keys() != coords[0].keys() or not all(
            v.equals(coords[0][k]) for k, v in others.items()
        ):
            raise InputError(
                f'"{source}" has other levels or members in {part.name} than in {parts[0].name}.'
            )

    attributes, notes = _attributes(name, first, wanted, space)
    if height := wanted.height or single_height(parts[0].dataset, source):
        attributes["height"] = height
    labelled, clocks = None, [part.clock for part in parts if part.clock]
    if clock:
        if len(clocks) < len(parts):
            raise InputError(f'"{source}" has a time axis in some files and none in others.')
        method = time_method(first.attrs, clock)
        labelled = label_steps(clocks, method, options.time)
        is_kept = method in ("maximum", "minimum") or (method == "sum" and name not in VARIABLES)
        kind = (method if is_kept else "mean") if labelled.steps.has_intervals else "point"
        attributes["cell_methods"] = f"time: {kind}"
        notes += [labelled.note] if labelled.note else []
        if is_kept and name in VARIABLES:
            notes.append(f'{name} is read from "{source}", which is a {method} and not a mean.')
    if any(piece.decoding.conversion.is_total for piece in pieces):
        notes.append(_total_note(name, source, labelled))
    return Field(
        list(pieces), coords[0], attributes, labelled, [len(c.stamps) for c in clocks], notes
    )


def _total_note(name: str, source: Hashable, labelled: timing.Labelled | None) -> str:
    if labelled is None:
        raise InputError(
            f'"{source}" is a total, but no time axis says over how long. '
            "State its units as a rate, such as kWh m-2 d-1 or mm d-1."
        )
    if not labelled.steps.has_intervals or (labelled.steps.is_subdaily and labelled.note):
        raise MissingOptionError(
            f'"{source}" is a total over an interval, and the file does not say which. '
            "Add time: {label: end} to the source, or start, or middle.",
            blanks={"time": {"label": TO_FILL}},
        )
    return f"{name} was read as a total over each step of {format_duration(labelled.steps.step)}."


def _attributes(
    name: str, data: xr.DataArray, wanted: VariableOptions, space: Space
) -> tuple[dict[str, Any], list[str]]:
    if name not in VARIABLES:
        return passed_attributes(
            name, data.attrs | ({"units": wanted.units} if wanted.units else {})
        ), []
    given = data.attrs.get("standard_name", "unknown")
    notes = []
    if given != "unknown" and BY_STANDARD_NAME.get(given) != name:
        notes.append(f'{name} is read from "{data.name}", which the file calls {given}.')
        if given in ("x_wind", "y_wind") and grids.shape_of(space.grid) == "curvilinear":
            notes.append("Wind along the grid's axes was not rotated to true north.")
    if wanted.units and data.attrs.get("units") not in (None, "", wanted.units):
        notes.append(
            f'"{data.name}" was read in {wanted.units}; the file says {data.attrs["units"]}.'
        )
    return VARIABLES[name].attributes(), notes


def _piece(
    part: Part, space: Space, name: str, source: Hashable, wanted: VariableOptions, has_time: bool
) -> tuple[Piece, dict[str, xr.Variable]]:
    variable = part.dataset.variables[source]
    dims = {canonical: dim for dim, canonical in space.dims.items()}
    picks, coords = dict(space.picks), dict[str, xr.Variable]()
    if has_time and part.clock and part.clock.dim is not None:
        dims["time"] = part.clock.dim
    for dim, size in variable.sizes.items():
        if dim not in dims.values() and size > 1:
            extra = extra_dim(part.dataset, dim)
            dims[extra.name], picks[dim] = dim, extra.order
            coords |= extra.coords
    units = wanted.units or variable.attrs.get("units")
    change = to_table_units(name, units and str(units), str(source), part.name)
    change = replace(change, factor=change.factor * wanted.scale)
    decoding = Decoding(change, wanted.missing, _valid_range(variable))
    return Piece(part.name, variable, dims, picks, decoding), coords


def _valid_range(variable: xr.Variable) -> tuple[float, float] | None:
    """CF's valid range in unpacked values. Many packed files give it unpacked, as floats."""
    attributes = variable.attrs
    if not {"valid_range", "valid_min", "valid_max"} & set(attributes):
        return None
    given = [
        attributes[key] for key in ("valid_range", "valid_min", "valid_max") if key in attributes
    ]
    if any(np.asarray(limit).dtype.kind not in "iuf" for limit in given):
        return None
    limits = attributes.get(
        "valid_range", [attributes.get("valid_min", -9e36), attributes.get("valid_max", 9e36)]
    )
    limits = np.asarray(limits, float).ravel()[[0, -1]]
    stored_as_float = np.dtype(variable.encoding.get("dtype", variable.dtype)).kind == "f"
    if stored_as_float or np.asarray(given[0]).dtype.kind in "iu":
        limits = limits * variable.encoding.get("scale_factor", 1) + variable.encoding.get(
            "add_offset", 0
        )
    low, high = np.clip(np.sort(limits), -9e36, 9e36)
    return float(low - 1e-6 * abs(low)), float(high + 1e-6 * abs(high))
