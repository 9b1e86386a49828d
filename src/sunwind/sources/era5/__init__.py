"""The ``era5`` format: ERA5 and ERA5-Land netCDF from the old and the new Climate Data Store."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sunwind.methods import derived
from sunwind.methods.select import narrow
from sunwind.methods.sun import sun_at
from sunwind.model import grids
from sunwind.model.arrays import in_slabs
from sunwind.model.errors import InputError, under_key
from sunwind.model.result import Assessment, Result
from sunwind.model.time import DAY, GREGORIAN, format_duration
from sunwind.model.variables import VARIABLES
from sunwind.model.wording import did_you_mean, listing
from sunwind.sources.cf.assemble import assemble
from sunwind.sources.cf.extra_dims import HEIGHT
from sunwind.sources.cf.field import Part, open_parts
from sunwind.sources.cf.opening import is_netcdf, open_raw
from sunwind.sources.era5.totals import Schedule, find_accumulation
from sunwind.sources.files import SourceFile
from sunwind.sources.options import SourceOptions, TimeOptions, VariableOptions
from sunwind.sources.quantities import to_table_units

KEYS = ("accumulation",)

_GLOBAL, _BEAM = ("ssrd", "avg_sdswrf", "msdwswrf"), ("fdir", "avg_sdirswrf", "msdrswrf")
_WINDS = ("wind_speed", "wind_direction", "wind_u", "wind_v")
_HEIGHTS = (10, 100)
# For each variable, what it is made from: one of each group of ERA5's names.
_NEEDS: dict[str, tuple[tuple[str, ...], ...]] = {
    "ghi": (_GLOBAL,),
    "dni": (_GLOBAL, _BEAM),
    "dhi": (_GLOBAL, _BEAM),
    "ghi_clear": (("ssrdc", "avg_sdswrfcs", "msdwswrfcs"),),
    **dict.fromkeys(_WINDS, (("u10", "u100"), ("v10", "v100"))),
    "temp_air": (("t2m",),),
    "relative_humidity": (("t2m",), ("d2m",)),
    "pressure": (("sp",),),
    "roughness_length": (("fsr",),),
    "albedo": (("fal",),),
    "cloud_fraction": (("tcc",),),
    "precipitation": (("tp", "avg_tprate", "mtpr"),),
    "evaporation": (("e",),),
}
_KNOWN = {name for groups in _NEEDS.values() for group in groups for name in group}
_TOTALS = {
    "ssrd",
    "fdir",
    "ssrdc",
    "tp",
    "e",
    "ssr",
    "str",
    "strd",
    "tisr",
    "ro",
    "sf",
    "pev",
    "cdir",
}
_MEANS = {*_GLOBAL, *_BEAM, "msdwswrfcs", "avg_sdswrfcs", "avg_tprate", "mtpr"} - _TOTALS
_NOTES = {
    "hour": "Each total covers the {step} before its stamp, and became the mean from the "
    "start of that.",
    "since_midnight": "The totals run from 00 UTC, as in ERA5-Land, and were differenced into "
    "means over {step}.",
    "day": "The totals were read as sums over a day.",
}


def detect(file: SourceFile) -> bool:
    return (file.zarr_marker is not None or is_netcdf(file)) and is_era5(open_raw(file))


def is_era5(dataset: xr.Dataset) -> bool:
    """ERA5's names, and a trace of GRIB or of ECMWF's way to write units."""
    known = _KNOWN.intersection(map(str, dataset.data_vars))
    attributes = [dataset.attrs, *(dataset[name].attrs for name in known)]
    text = " ".join(f"{key} {value}" for part in attributes for key, value in part.items()).lower()
    is_traced = any(trace in text for trace in ("grib", "ecmwf", "era5", "m**-2", "s**-1"))
    is_plain = {"latitude", "longitude"} <= set(
        dataset.variables
    ) and "sunwind_version" not in dataset.attrs
    has_time = bool({"time", "valid_time"} & set(dataset.variables))
    # Means that someone has made since, with CDO for example, have bounds and are plain CF.
    is_reworked = any(
        "bounds" in dataset[name].attrs for name in {"time", "valid_time"} & set(dataset.variables)
    )
    is_new_cds = "valid_time" in dataset.dims and "expver" in dataset.variables
    return (
        has_time
        and not is_reworked
        and (is_new_cds or (bool(known) and is_traced and (is_plain or "grib" in text)))
    )


def read(files: Sequence[SourceFile], options: SourceOptions) -> Result:
    return read_parts(open_parts(files), options)


def read_parts(parts: Sequence[Part], options: SourceOptions) -> Result:
    if options.time.label not in (None, "end"):  # someone has moved the stamps since
        return assemble(parts, options)
    # Final and preliminary data lie side by side along expver, each missing where the other is not.
    has_versions = any("expver" in part.dataset.dims for part in parts)
    parts = [
        Part(part.name, part.dataset.isel(expver=version, missing_dims="ignore"))
        for part in parts
        for version in range(part.dataset.sizes.get("expver", 1))
    ]
    present = {
        str(name): data.attrs for part in parts for name, data in part.dataset.items() if data.ndim
    }
    needs = _needs(options, present)
    names = list(dict.fromkeys(name for own in needs.values() for name in own))
    as_stored = {f"raw_{name}": VariableOptions.model_validate({"from": name}) for name in names}
    plain = {"variables": as_stored, "period": None, "time": TimeOptions(label="instant")}
    stored = assemble(parts, options.model_copy(update=plain))
    raw = stored.dataset.rename({f"raw_{name}": name for name in names})

    totals = [
        name for name in names if name in _TOTALS or present[name].get("GRIB_stepType") == "accum"
    ]
    means = [
        name for name in names if name in _MEANS or present[name].get("GRIB_stepType") == "avg"
    ]
    accumulation = "hour" if means else None
    if totals:
        accumulation = options.accumulation or find_accumulation(
            raw, "ssrd" if "ssrd" in totals else totals[0]
        )
    schedule = Schedule(raw, accumulation)
    dataset = raw.drop_dims("time").assign_coords(schedule.timeline.coords())
    for name, own in needs.items():
        wanted = (options.variables or {}).get(name, VariableOptions())
        if name == "dni" and schedule.seconds >= DAY:
            if options.variables:
                raise InputError("dni needs hourly data. Remove it.", ("variables", name))
            continue
        with under_key(*(("variables", name) if options.variables else ())):
            values, attributes = _Maker(schedule, present, totals, means).make(name, own, wanted)
        is_mean = schedule.is_aligned or not {*totals, *means}.isdisjoint(own)
        attributes["cell_methods"] = "time: mean" if is_mean else "time: point"
        dataset[name] = xr.Variable(values.dims, values.data.astype(np.float32), attributes)
    if "height" in dataset.dims:
        dataset = dataset.assign_coords(height=("height", np.array(_HEIGHTS, float), HEIGHT))
    if schedule.timeline.has_local_dates:
        dataset.attrs["utc_offset"] = 0.0
    dataset = narrow(grids.in_canonical_order(dataset), period=options.period)
    notes = (
        [_NOTES[accumulation].format(step=format_duration(schedule.seconds))]
        if accumulation and totals
        else []
    )
    return Result(
        in_slabs(dataset),
        [*stored.notes, *notes],
        assess=(lambda _: Assessment()) if has_versions else stored.assess,
    )


def _needs(options: SourceOptions, present: Mapping[str, Any]) -> dict[str, list[str]]:
    """The files' variables behind each one that is read."""
    needs = {}
    for name, wanted in (options.variables or dict.fromkeys(_NEEDS, VariableOptions())).items():
        groups = ((wanted.source,),) if wanted.source else _NEEDS.get(name, ((name,),))
        found = [next((own for own in group if own in present), None) for group in groups]
        if name in _WINDS and not wanted.source:
            heights = [
                h
                for h in _HEIGHTS
                if {f"u{h}", f"v{h}"} <= set(present) and wanted.height in (None, h)
            ]
            found = [f"{part}{h}" for h in heights for part in "uv"] or [None]
        if None not in found:
            needs[name] = [str(own) for own in found]
        elif options.variables:
            lacking = " and ".join(" or ".join(group) for group in groups)
            raise InputError(
                f"{name} needs {lacking}.\n"
                f"The files have: {listing(present)}.{did_you_mean(groups[0][0], present)}",
                ("variables", name),
            )
    if not needs:
        raise InputError(
            f"the files have {listing(present)}, none of which sunwind reads unasked. "
            "Name them under variables."
        )
    return needs


class _Maker:
    def __init__(
        self,
        schedule: Schedule,
        attributes: Mapping[str, Any],
        totals: Sequence[str],
        means: Sequence[str],
    ) -> None:
        self.schedule, self.attributes, self.totals, self.means = (
            schedule,
            attributes,
            totals,
            means,
        )

    def make(
        self, name: str, own: Sequence[str], wanted: VariableOptions
    ) -> tuple[xr.Variable, dict[str, Any]]:
        attributes = (
            VARIABLES[name].attributes()
            if name in VARIABLES
            else dict(self.schedule.raw[own[0]].attrs)
        )
        if len(own) == 1:
            values = self._converted(name, own[0], wanted)
        elif name in _WINDS:
            levels = [self._wind(name, *own[n : n + 2]) for n in range(0, len(own), 2)]
            values = xr.Variable.concat(levels, "height") if len(levels) > 1 else levels[0]
            attributes |= {} if len(levels) > 1 else {"height": float(own[0][1:])}
        elif name == "relative_humidity":
            values = derived.relative_humidity(*(self._converted("temp_air", part) for part in own))
        else:
            values = self._component(name, *(self._converted("ghi", part) for part in own))
        if height := wanted.height or (2.0 if "t2m" in own else None):
            attributes["height"] = height
        return values, attributes

    def _converted(self, name: str, own: str, wanted: VariableOptions | None = None) -> xr.Variable:
        wanted, is_total = wanted or VariableOptions(), own in self.totals
        if wanted.missing:
            raise InputError("ERA5 marks its own missing values. Remove this.", ("missing",))
        units = wanted.units or self.attributes[own].get("units")
        change = to_table_units(name, units, own)
        if change.is_total and not is_total:
            raise InputError(
                f'"{own}" is no total of ERA5\'s. Read the file with format: cf and a time.label.'
            )
        if is_total or own in self.means:
            is_light = name in VARIABLES and VARIABLES[name].units == "W m-2"
            values = (self.schedule.sunlight if is_light else self.schedule.over_step)(
                own, is_total=is_total
            )
        else:
            values = self.schedule.at_start(own)
        # ERA5 counts evaporation downwards. A total outside the table stays the total of its step.
        factor = change.factor * wanted.scale * (-1 if (name, own) == ("evaporation", "e") else 1)
        factor *= self.schedule.seconds if is_total and not change.is_total else 1
        values = values * factor + change.offset
        return values.clip(min=0) if name == "precipitation" else values

    def _wind(self, name: str, *components: str) -> xr.Variable:
        u, v = (self._converted("wind_u", part) for part in components)
        if name == "wind_direction":
            return derived.wind_direction(u, v)
        return {"wind_u": u, "wind_v": v, "wind_speed": (u**2 + v**2) ** 0.5}[name]

    def _component(self, name: str, ghi: xr.Variable, beam: xr.Variable) -> xr.Variable:
        if self.schedule.seconds >= DAY:
            return (ghi - beam).clip(min=0)
        sun = sun_at(self.schedule.timeline.middle, GREGORIAN)
        top = xr.Variable("time", sun.irradiance.astype(np.float32))
        return derived.split_beam(ghi, beam, self.schedule.sun_height(), top)[name == "dhi"]
