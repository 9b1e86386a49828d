"""``sunwind check``: what a build would do, without doing it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from sunwind.model import grids
from sunwind.model.time import Timeline, format_duration
from sunwind.model.wording import counted, format_size
from sunwind.recipe.build import output_of
from sunwind.recipe.load import load_recipe
from sunwind.recipe.plan import make_plan
from sunwind.recipe.preview import preview


def check_recipe(path: Path, folder: Path | None) -> Iterator[str]:
    recipe = load_recipe(path)
    output = output_of(recipe, folder)
    plan = make_plan(recipe, output)
    seen = preview(plan, output, everything=True)
    yield f"{path} is valid, and builds into {output.root}."
    yield "Sources"
    for name, result in seen.sources.items():
        yield f"  {name}: {_content(result.dataset)}"
        yield from (f"    {note}" for note in result.notes)
    yield "Products"
    for name, job in plan.jobs.items():
        state = f"up to date, QC {job.finished.qc_status}" if job.finished else "to build"
        yield f"  {name}: {job.product.step_name} of {' and '.join(job.product.inputs)} ({state})"
        if name in seen.products:
            yield f"    {_content(seen.products[name])}"


def _content(dataset: xr.Dataset) -> str:
    names = [f"{name} [{data.attrs.get('units', '')}]" for name, data in dataset.items()]
    parts = [", ".join(names), grids.describe_space(dataset)]
    if "time" in dataset.dims:
        timeline = Timeline.of(dataset)
        length = f" of {format_duration(timeline.step)}" if timeline.step else ""
        parts.append(f"{counted(len(timeline), 'step')}{length}, {timeline.span()}")
    return "; ".join([*parts, f"{format_size(dataset.nbytes)} uncompressed"])
