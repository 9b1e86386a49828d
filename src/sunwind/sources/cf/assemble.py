"""Joining opened files into one lazy, canonical dataset."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from sunwind.methods.select import steps_within
from sunwind.model import grids
from sunwind.model.arrays import Integers
from sunwind.model.errors import InputError, under_key
from sunwind.model.result import SYNTHETIC, Assessment, Finding, Result
from sunwind.model.time import Timeline, format_duration
from sunwind.model.variables import BY_STANDARD_NAME, VARIABLES
from sunwind.model.wording import counted, listing
from sunwind.sources import timing
from sunwind.sources.cf.clock import Clock, find_clock, label_steps, time_method
from sunwind.sources.cf.extra_dims import extra_dim, single_height
from sunwind.sources.cf.naming import found_variables, named_variables
from sunwind.sources.cf.series import Piece, Series
from sunwind.sources.cf.space import Space, attribute, find_space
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


@dataclass(frozen=True)
class _Field:
    """A variable of the result, before it is put on the common time axis."""

    pieces: list[Piece]
    coords: dict[str, xr.Variable]
    attributes: dict[str, Any]
    labelled: timing.Labelled | None
    step_counts: list[int]
    notes: list[str]


def assemble(parts: Sequence[Part], options: SourceOptions) -> Result:
    """Files may come in any order, each with some of the steps or some of the variables."""
    space, sources = _choose(parts, options)
    if options.bbox is not None:
        space = space.within(options.bbox)
    fields = {}
    for name, source in sources.items():
        with under_key(*(("variables", name) if options.variables else ())):
            wanted = (options.variables or {}).get(name, VariableOptions())
            fields[name] = _field(parts, space, name, source, wanted, options)

    labelled = {name: field.labelled for name, field in fields.items() if field.labelled}
    timeline = _common_timeline(labelled)
    if options.period is not None:
        steps = steps_within(timeline, options.period)
        timeline = timeline and timeline[steps]
    dataset = space.grid.assign_coords(timeline.coords() if timeline else {})
    for field in fields.values():
        dataset = dataset.assign_coords(field.coords)
    dataset = dataset.assign(
        {name: _variable(field, dataset, timeline) for name, field in fields.items()}
    )
    dataset.attrs = _global_attributes(parts, list(labelled.values()), timeline)

    notes = [*space.notes, *(note for field in fields.values() for note in field.notes)]
    repeats = Assessment([_repeats(list(labelled.values()), timeline)] if timeline else [])
    return Result(dataset, list(dict.fromkeys(notes)), assess=lambda _: repeats)


def _choose(parts: Sequence[Part], options: SourceOptions) -> tuple[Space, dict[str, Hashable]]:
    """The grid, and the file's name of each variable to read."""
    origin = parts[0].name if len(parts) == 1 else f"{parts[0].name} (and the other files)"
    if options.variables:
        available = {n: v for part in reversed(parts) for n, v in part.dataset.variables.items()}
        sources = named_variables(options.variables, available, origin)
        first = next(p for p in parts if any(s in p.dataset.variables for s in sources.values()))
        present = [source for source in sources.values() if source in first.dataset.variables]
        space = find_space(first.dataset, present, first.name)
    else:
        first = parts[0]
        space = find_space(first.dataset, (), first.name)
        available = {n: v for part in parts for n, v in _data_variables(part, space).items()}
        if not available:
            raise InputError(f"{origin} has no variable on its grid.", ("path",))
        sources = found_variables(available)
    for part in parts:
        is_used = not options.variables or any(
            s in part.dataset.variables for s in sources.values()
        )
        if part is not first and is_used:
            _require_same_space(first, part, space)
    return space, sources


def _data_variables(part: Part, space: Space) -> dict[Hashable, xr.Variable]:
    dataset = part.dataset
    helpers = {attribute(data, "bounds") for data in dataset.variables.values()}
    return {
        name: data.variable
        for name, data in dataset.items()
        if name not in (*helpers, *space.coordinates)
        and data.dtype.kind in "iufb"
        and data.ndim
        and set(space.dims) <= set(data.dims)
    }


def _require_same_space(first: Part, other: Part, space: Space) -> None:
    for name in space.coordinates:
        ours, theirs = first.dataset.variables[name], other.dataset.variables.get(name)
        if (
            theirs is None
            or theirs.sizes != ours.sizes
            or not np.allclose(ours, theirs.transpose(*ours.dims), 2e-7, 1e-6, equal_nan=True)
        ):
            raise InputError(
                f"{other.name} is on another grid than {first.name}: they differ in {name}. "
                "Make a source for each grid.",
                ("path",),
            )


def _field(
    parts: Sequence[Part],
    space: Space,
    name: str,
    source: Hashable,
    wanted: VariableOptions,
    options: SourceOptions,
) -> _Field:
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
    if any(piece.conversion.is_total for piece in pieces):
        notes.append(_total_note(name, source, labelled))
    return _Field(
        list(pieces), coords[0], attributes, labelled, [len(c.stamps) for c in clocks], notes
    )


def _total_note(name: str, source: Hashable, labelled: timing.Labelled | None) -> str:
    if labelled is None:
        raise InputError(
            f'"{source}" is a total, but no time axis says over how long. '
            f"State its units as a rate, such as {'mm d-1' if name == 'precipitation' else 'kWh m-2 d-1'}."
        )
    if not labelled.steps.has_intervals or (labelled.steps.is_subdaily and labelled.note):
        raise InputError(
            f'"{source}" is a total over an interval, and the file does not say which. '
            "Add time: {label: end} to the source, or start, or middle."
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
    picks, coords = dict(space.picks), {}
    if has_time and part.clock and part.clock.dim is not None:
        dims["time"] = part.clock.dim
    for dim, size in variable.sizes.items():
        if dim not in dims.values() and size > 1:
            extra = extra_dim(part.dataset, dim)
            dims[extra.name], picks[dim] = dim, extra.order
            coords |= extra.coords
    units = wanted.units or variable.attrs.get("units")
    change = to_table_units(name, units and str(units), f'"{source}" in {part.name}')
    change = replace(change, factor=change.factor * wanted.scale)
    return Piece(
        part.name, variable, dims, picks, change, wanted.missing, _valid_range(variable)
    ), coords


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


def _common_timeline(labelled: dict[str, timing.Labelled]) -> Timeline | None:
    """Every step of any variable. An instant shares the step of a mean that starts with it."""
    if not labelled:
        return None
    steps = [entry.steps for entry in labelled.values()]
    usual = {name: _usual_step(entry.steps) for name, entry in labelled.items()}
    lengths = {format_duration(step) for step in usual.values() if step}
    if len(lengths) > 1 or len({part.calendar for part in steps}) > 1:
        described = [f"{name} ({format_duration(step)})" for name, step in usual.items() if step]
        raise InputError(
            f"the variables have different time axes: {listing(described)}. "
            "Make a source for each, or choose among them with variables."
        )
    means = [part for part in steps if part.has_intervals]
    start = np.unique(np.concatenate([part.start for part in steps]))
    end = start + (means[0].step if means else 0)
    for part in means:
        end[np.searchsorted(start, part.start)] = part.end
    timeline = Timeline(start, end, steps[0].calendar)
    for part in means:
        if (end[np.searchsorted(start, part.start)] != part.end).any():
            raise InputError("the files give different intervals for one time stamp.", ("path",))
    timing.require_disjoint(timeline)
    return timeline


def _usual_step(steps: Timeline) -> int:
    return steps.step if steps.has_intervals else timing.usual_step(steps.start)


def _positions(steps: Timeline, timeline: Timeline) -> Integers:
    """Each step's place on the common axis, and -1 for one outside the period."""
    found = np.minimum(np.searchsorted(timeline.start, steps.start), len(timeline) - 1)
    return np.where(timeline.start[found] == steps.start, found, -1)


def _variable(field: _Field, dataset: xr.Dataset, timeline: Timeline | None) -> xr.Variable:
    dims = {
        *field.pieces[0].dims,
        *grids.space_dims(dataset),
        *(["time"] if field.labelled else []),
    }
    sizes = {dim: dataset.sizes[dim] for dim in grids.canonical_order(dims)}
    if field.labelled is None or timeline is None:
        return Series(sizes, field.pieces).to_variable(field.attributes)
    positions = np.split(
        _positions(field.labelled.steps, timeline), np.cumsum(field.step_counts)[:-1]
    )
    series = Series(sizes, field.pieces, positions, timeline.lengths.astype(float))
    return series.to_variable(field.attributes)


def _repeats(labelled: Sequence[timing.Labelled], timeline: Timeline) -> Finding:
    repeated = np.zeros(len(timeline), bool)
    for entry in labelled:
        positions = _positions(entry.steps, timeline)
        repeated |= np.bincount(positions[positions >= 0], minlength=len(timeline)) > 1
    if not repeated.any():
        return Finding("time_repeats", 0, "No time step stands twice in the input.")
    return Finding(
        "time_repeats",
        int(repeated.sum()),
        f"The input repeats {counted(int(repeated.sum()), 'time step')}, first at "
        f"{timeline.label(timeline.start[repeated.argmax()])}. A value was kept where the copies "
        "agree, and is missing where they differ.",
    )


def _global_attributes(
    parts: Sequence[Part], labelled: Sequence[timing.Labelled], timeline: Timeline | None
) -> dict[Hashable, Any]:
    attributes: dict[Hashable, Any] = {}
    if any(part.dataset.attrs.get(SYNTHETIC) for part in parts):
        attributes[SYNTHETIC] = "true"
    if timeline and timeline.has_local_dates:
        offset = labelled[0].utc_offset or parts[0].dataset.attrs.get("utc_offset")
        if isinstance(offset, int | float | np.number):
            attributes["utc_offset"] = float(offset)
    return attributes
