"""The functions for scripts and notebooks."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from sunwind.model.errors import InputError
from sunwind.model.progress import Progress, reporting_to
from sunwind.model.result import Result
from sunwind.recipe.build import build_recipe
from sunwind.recipe.validation import Model, validate
from sunwind.sources.options import SourceOptions
from sunwind.sources.source import Source
from sunwind.steps import step_class
from sunwind.terminal import progress_on

if TYPE_CHECKING:
    import xarray as xr

PathLike = str | os.PathLike[str]


def build(
    recipe: PathLike,
    output: PathLike | None = None,
    *,
    sources: Mapping[str, Any] | None = None,
    only: str | Sequence[str] = (),
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Any:
    """Build what is out of date in a recipe, and return the intake catalog.

    ``output`` defaults to ``catalog/<name>``. ``sources`` gives the data of named sources as an
    xarray Dataset or a pangeo-forge ``FilePattern``, in place of their ``path``; their other
    options still apply. ``only``, ``force``, ``workers`` and ``scheduler`` are as on the command
    line, and ``progress`` reports to standard error.

    Raises `InputError` for a bad recipe or input, and `QualityError` if a product fails QC.
    """
    import intake

    with reporting_to(progress_on(sys.stderr) if progress else Progress()):
        built = build_recipe(
            Path(recipe),
            None if output is None else Path(output),
            only=[only] if isinstance(only, str) else only,
            force=force,
            workers=workers,
            scheduler=scheduler,
            replacements=sources,
        )
    return intake.open_catalog(str(built.output.catalog.resolve()))


def open_source(data: Any = None, **options: Any) -> xr.Dataset:
    """Read data lazily, in sunwind's names, units, time and order of dimensions.

    ``data`` is a path, a glob, a URL or a list of them, an xarray Dataset, or a pangeo-forge
    ``FilePattern``. ``options`` are those of a source in a recipe, such as
    ``variables={"ghi": "GL"}``; with ``download``, there is no ``data``.
    What had to be assumed is in the attribute ``comment``.
    """
    return _with_notes(_source(data, options).read(), data if hasattr(data, "attrs") else None)


def regrid(
    data: xr.Dataset,
    grid: Mapping[str, Any] | xr.Dataset,
    *,
    method: Literal["conservative", "bilinear", "nearest"] = "conservative",
    min_coverage: float = 0.5,
) -> xr.Dataset:
    """Every variable on another grid, lazily, with ``coverage``.

    ``grid`` is a Dataset on that grid, or a dict with ``resolution`` and any of ``bbox`` and
    ``crs``. A cell is missing where less than ``min_coverage`` of it has valid input.
    """
    import xarray as xr

    like = {}
    if isinstance(grid, xr.Dataset):
        from sunwind.sources.cf.space import find_space

        like, grid = {"grid": find_space(grid, (), "the grid").grid}, {"like": "grid"}
    elif "like" in grid:
        raise InputError("pass the Dataset itself as the grid, in place of like.")
    return _run_on("regrid", data, like, grid=grid, method=method, min_coverage=min_coverage)


def aggregate(
    data: xr.Dataset,
    to: Literal["hour", "day", "month", "year"],
    *,
    min_coverage: float | None = None,
    utc_offset: float | None = None,
    night_below: float = 0.0,
) -> xr.Dataset:
    """Lazy means over hours, or over days, months or years at ``utc_offset`` hours from UTC.

    The offset defaults to the whole hour nearest to solar time. A mean is missing where valid
    values cover less than ``min_coverage`` of it (0.75 of an hour, else 0.9). A day of irradiance
    needs every step with the sun above ``night_below`` degrees. The first and last periods are
    computed at once, to drop them if they are empty.
    """
    return _run_on(
        "aggregate",
        data,
        {},
        to=to,
        min_coverage=min_coverage,
        utc_offset=utc_offset,
        night_below=night_below,
    )


def extract(
    data: xr.Dataset,
    sites: Sequence[Mapping[str, Any]] | xr.Dataset,
    *,
    method: Literal["bilinear", "nearest"] = "bilinear",
) -> xr.Dataset:
    """A grid at sites, lazily. ``sites`` is a list of ``{id, lat, lon}``, or a Dataset of sites."""
    import xarray as xr

    if not isinstance(sites, xr.Dataset):
        return _run_on("extract", data, {}, sites=sites, method=method)
    from sunwind.sources.cf.space import find_space

    return _run_on(
        "extract",
        data,
        {"sites": find_space(sites, (), "sites").grid},
        sites="sites",
        method=method,
    )


def repair(
    data: xr.Dataset,
    *,
    variable: str | None = None,
    areas: Sequence[Mapping[str, Any]] | None = None,
) -> xr.Dataset:
    """Satellite artefacts replaced from the nearest sound cell, with ``repaired``.

    They are searched for in ``variable`` at once, unless ``areas``, a list of ``{bbox, period}``,
    names them. The replacement is lazy.
    """
    return _run_on("repair", data, {}, variable=variable, areas=areas)


def climatology(
    data: xr.Dataset,
    by: Literal["month", "season", "day", "hour", "month_hour"] = "month",
    **options: Any,
) -> xr.Dataset:
    """Lazy long-term means of every variable. ``options`` are those of the step in a recipe."""
    return _run_on("climatology", data, {}, by=by, **options)


def variability(data: xr.Dataset, *, index: Any = None, **options: Any) -> xr.Dataset:
    """The mean, P50, P90, trend and coefficients of variation of a variable's annual means.

    ``index`` is a pandas Series, a DataArray or a Dataset along time. ``options`` are those of the
    step in a recipe, but for ``zones``, which only a report uses.
    """
    if "zones" in options:
        raise InputError("zones only shape a report, which a recipe writes. Leave them out.")
    return _run_with("variability", {"input": data, "index": index}, options)


def regionalize(
    data: xr.Dataset, *, mask: Any = None, altitude: Any = None, **options: Any
) -> xr.Dataset:
    """Subregions with a like seasonal cycle, with their curves and representative sites.

    ``mask`` and ``altitude`` are each a DataArray, a Dataset or a path, on any grid. ``options``
    are those of the step in a recipe, such as ``clusters=8``.
    """
    return _run_with("regionalize", {"input": data, "mask": mask, "altitude": altitude}, options)


def dynamic_clusters(
    data: xr.Dataset, *, mask: Any = None, index: Any = None, **options: Any
) -> xr.Dataset:
    """Clusters of the daily series, for each window of time.

    ``mask`` is as in `regionalize` and ``index`` as in `variability`. ``options`` are those of the
    step in a recipe, such as ``windows="month"``.
    """
    return _run_with("dynamic_clusters", {"input": data, "mask": mask, "index": index}, options)


def evaluate(model: xr.Dataset, observations: xr.Dataset, **options: Any) -> xr.Dataset:
    """The scores of a model at each station, in each month and overall.

    ``options`` are those of the step in a recipe, such as ``variable="wind_speed"``.
    """
    return _run_with("evaluate", {"model": model, "observations": observations}, options)


def correct_solar(
    model: xr.Dataset,
    observations: xr.Dataset,
    *,
    future: xr.Dataset | None = None,
    zones: Any = None,
    **options: Any,
) -> xr.Dataset:
    """The model, or its ``future``, with ghi corrected; and the correction.

    It is fitted at once and applied lazily. ``zones`` is as ``mask`` in `regionalize`, and
    ``options`` are those of the step in a recipe. Only a build scores the correction.
    """
    layers = {"model": model, "observations": observations, "future": future, "zones": zones}
    return _run_with("correct_solar", layers, options)


def anomalies(
    baseline: xr.Dataset | Sequence[xr.Dataset],
    future: xr.Dataset | Sequence[xr.Dataset],
    **options: Any,
) -> xr.Dataset:
    """The change for the year, the seasons and the months, with its significance.

    Lists are an ensemble. ``options`` are those of the step in a recipe.
    """
    names, given = {}, dict[str, Any]()
    for key, runs in (("baseline", baseline), ("future", future)):
        opened = [open_source(run) for run in (runs if isinstance(runs, list | tuple) else [runs])]
        names[key] = [f"{key} {number + 1}" for number in range(len(opened))]
        given |= dict(zip(names[key], opened, strict=True))
    return _run("anomalies", given, **names, **options)


def separate(data: xr.Dataset, model: str = "brl", *, calibrate: bool = False) -> xr.Dataset:
    """Hourly ghi with its ``dhi`` and ``dni``, lazily. ``calibrate`` fits BRL to the data's dhi."""
    return _run_with("separate", {"input": data}, {"model": model, "calibrate": calibrate})


def correct_wind(
    model: xr.Dataset, observations: xr.Dataset, *, within: Any = None, **options: Any
) -> xr.Dataset:
    """The model with its wind speed corrected by masts, with ``corrected`` and ``bias``.

    It is fitted at once and applied lazily. ``within`` is a result of `regionalize`, or as ``mask``
    there. ``options`` are those of the step in a recipe. Only a build scores the correction.
    """
    layers = {"model": model, "observations": observations, "within": within}
    return _run_with("correct_wind", layers, options)


def wind_climate(data: xr.Dataset, *, height: float | None = None) -> xr.Dataset:
    """The mean speed, the power density, the Weibull distribution and the directions."""
    return _run_with("wind_climate", {"input": data}, {"height": height})


def at_height(data: xr.Dataset, height: float) -> xr.Dataset:
    """The wind, and all else that has levels, at ``height`` metres above ground, lazily."""
    return _run_with("ingest", {"input": data}, {"height": height})


def _run_with(step: str, layers: Mapping[str, Any], options: Mapping[str, Any]) -> xr.Dataset:
    """``layers`` hold the data of the options that name a source in a recipe."""
    given = {key: _opened(key, layer) for key, layer in layers.items() if layer is not None}
    return _run(step, given, **{key: key for key in given}, **options)


def _opened(key: str, layer: Any) -> xr.Dataset:
    import pandas as pd
    import xarray as xr

    if isinstance(layer, pd.Series):
        layer = layer.rename_axis("time").to_xarray()
    if isinstance(layer, xr.DataArray):
        layer = layer.to_dataset(name=str(layer.name or f"{key}_values"))
    if (
        key in ("mask", "zones", "within")
        and isinstance(layer, xr.Dataset)
        and "geometry" in layer.coords
    ):
        return layer
    return _source(layer, {}).read(as_series=True).dataset if key == "index" else open_source(layer)


def _source(data: Any, options: Mapping[str, Any]) -> Source:
    if isinstance(data, str | os.PathLike | list | tuple):
        paths = data if isinstance(data, list | tuple) else [data]
        options, data = {**options, "path": [os.fspath(path) for path in paths]}, None
    return Source.locate(_valid(SourceOptions, options), Path.cwd(), data)


def _run_on(
    step: str, data: xr.Dataset, others: Mapping[str, xr.Dataset], **options: Any
) -> xr.Dataset:
    return _run(step, {"data": open_source(data), **others}, input="data", **options)


def _run(step: str, inputs: Mapping[str, xr.Dataset], **options: Any) -> xr.Dataset:
    """The result keeps the notes of the first input."""
    result = _valid(step_class(step), options).run(inputs)
    return _with_notes(result, next(iter(inputs.values())))


def _valid(model: type[Model], options: Mapping[str, Any]) -> Model:
    errors: list[InputError] = []
    if (valid := validate(model, dict(options), (), errors)) is None:
        raise InputError("\n".join(f"{'.'.join(map(str, e.key))}: {e}" for e in errors))
    return valid


def _with_notes(result: Result, origin: xr.Dataset | None) -> xr.Dataset:
    earlier = [] if origin is None else str(origin.attrs.get("comment", "")).splitlines()
    notes = dict.fromkeys([*earlier, *result.notes])
    return result.dataset.assign_attrs({"comment": "\n".join(notes)} if notes else {})
