"""The report's figures, as PNG images."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from sunwind.model import grids
from sunwind.model.arrays import Floats
from sunwind.model.result import Evidence
from sunwind.model.terrain import CELLS_PER_DEGREE, terrain
from sunwind.model.time import DAY, Timeline, format_time, period_number, period_start
from sunwind.model.variables import IRRADIANCES
from sunwind.quality.views import View

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a name is text
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
}
_LINE = "#b45309"
_MOST_CELLS_ACROSS = 500
_MOST_LABELS = 40


@contextmanager
def _drawing() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about glyphs that the font lacks
        yield


def _png(figure: Figure, synthetic: bool) -> bytes:
    if synthetic:
        figure.suptitle(
            "SYNTHETIC DATA", x=0.99, ha="right", color="#6d28d9", size=9, weight="bold"
        )
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    return image.getvalue()


def map_figure(dataset: xr.Dataset, view: View, *, synthetic: bool) -> bytes | None:
    if len(view.map) == 1:
        return None
    with _drawing():
        figure = Figure(figsize=(5.6, 4.8), layout="compressed")
        axes = figure.add_subplot()
        drawn = _draw_field(axes, dataset, view.map, _colours(view))
        bar = figure.colorbar(drawn, ax=axes, label=view.units, shrink=0.9)
        if view.flags:
            bar.set_ticks(list(view.flags), labels=list(view.flags.values()))
        axes.set_title(f"Mean {view.name}" if "time" in dataset[view.name].dims else view.name)
        return _png(figure, synthetic)


def evidence_figure(
    dataset: xr.Dataset, evidence: Evidence, top: float, *, synthetic: bool
) -> bytes:
    with _drawing():
        figure = Figure(figsize=(5.6, 4.8), layout="compressed")
        axes = figure.add_subplot(title=evidence.title)
        drawn = _draw_field(
            axes, dataset, evidence.values, {"cmap": "viridis", "vmin": 0, "vmax": top}
        )
        figure.colorbar(drawn, ax=axes, label=evidence.units, shrink=0.9)
        return _png(figure, synthetic)


def _colours(view: View) -> dict[str, Any]:
    if view.flags:
        codes = np.sort(list(view.flags))
        edges = np.concatenate([[codes[0] - 0.5], (codes[1:] + codes[:-1]) / 2, [codes[-1] + 0.5]])
        return {"cmap": "viridis", "norm": BoundaryNorm(edges, max(256, len(codes)))}
    if view.kind == "direction":
        return {"cmap": "twilight", "vmin": 0, "vmax": 360}
    if view.name == "coverage":
        return {"cmap": "cividis", "vmin": 0, "vmax": 1}
    return {"cmap": "inferno" if view.name in IRRADIANCES else "viridis"}


def _draw_field(axes: Axes, dataset: xr.Dataset, values: Floats, colours: dict[str, Any]) -> Any:
    shape, sizes = grids.shape_of(dataset), grids.space_shape(dataset)
    west, south, east, north = grids.extent_of(dataset)
    axes.set_facecolor("#ececec")
    if shape == "sites" or (shape == "curvilinear" and min(sizes) < 2):
        lat, lon = grids.centres_of(dataset)
        drawn: Any = axes.scatter(
            lon, lat, c=values, s=60, edgecolors="black", linewidths=0.5, zorder=3, **colours
        )
        if shape == "sites" and len(lat) <= _MOST_LABELS:
            for name, x, y in zip(dataset["site_id"].values, lon, lat, strict=True):
                axes.annotate(
                    name[:20], (x, y), (0, 6), textcoords="offset points", ha="center", size=7
                )
        margin = max(0.15 * max(east - west, north - south), 0.005)
        west, east = west - margin, east + margin
        south, north = max(south - margin, -90), min(north + margin, 90)
    else:
        stride = -(-max(sizes) // _MOST_CELLS_ACROSS)
        field = values.reshape(sizes)[::stride, ::stride]
        if shape == "curvilinear" and east - west > 180:  # around a pole, degrees make no picture
            axes.set(aspect="equal", xlabel="x", ylabel="y")
            return axes.pcolormesh(dataset["x"][::stride], dataset["y"][::stride], field, **colours)
        if shape == "regular":
            edges = (grids.edges_of(dataset, axis) for axis in ("lon", "lat"))
            x, y = (np.append(edge[:-1:stride], edge[-1]) for edge in edges)
        else:
            x, y = (dataset[axis].values[::stride, ::stride] for axis in ("lon", "lat"))
        drawn = axes.pcolormesh(x, y, field, **colours)
    _draw_coast(axes, west, south, east, north)
    axes.set(
        xlim=(west, east), ylim=(south, north), xlabel="Longitude (°E)", ylabel="Latitude (°N)"
    )
    axes.locator_params(nbins=6)
    axes.set_aspect(1 / max(np.cos(np.radians((south + north) / 2)), 0.2))
    return drawn


def _draw_coast(axes: Axes, west: float, south: float, east: float, north: float) -> None:
    size = max(east - west, north - south)
    if size < 2:  # the terrain is too coarse for so small a map
        return
    step = max(1 / CELLS_PER_DEGREE, size / 700)
    lat, lon = (
        (np.arange(np.floor(low / step) - 1, high / step + 1) + 0.5) * step
        for low, high in ((south, north), (west, east))
    )
    sea = np.isnan(terrain(lat, lon))
    if sea.any() and not sea.all():
        for colour, width in (("white", 1.4), ("#222222", 0.6)):
            axes.contour(lon, lat, sea, [0.5], colors=colour, linewidths=width)


def cycles_figure(dataset: xr.Dataset, view: View, *, synthetic: bool) -> bytes | None:
    """The seasonal cycle, the daily cycle and the whole record, as far as the product has them."""
    panels = sum(part is not None for part in (view.seasonal, view.daily, view.record))
    if not panels:
        return None
    with _drawing():
        figure = Figure(figsize=(5.6, max(1.6 * panels, 2.6)), layout="constrained")
        free = list(figure.subplots(panels, squeeze=False)[:, 0])
        line = {
            "color": _LINE,
            "markersize": 3,
            "linestyle": "none" if view.kind == "direction" else "-",
        }

        def panel(title: str, units: str, x: Floats, y: Floats) -> Axes:
            axes = free.pop(0)
            axes.plot(x, y, marker="o" if len(x) <= 60 or view.kind == "direction" else "", **line)
            axes.set(title=title, ylabel=units)
            axes.grid()
            return axes

        if view.seasonal is not None:
            axes = panel("Seasonal cycle", view.units, np.arange(12.0), view.seasonal)
            axes.set_xticks(range(12), "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split())  # noqa: SIM905
        if view.daily is not None:
            title = f"Daily cycle, by hour at UTC{grids.solar_utc_offset(dataset):+d}"
            panel(title, view.stored_units, *view.daily).set(xticks=range(0, 25, 3), xlim=(0, 24))
        if view.record is not None:
            _label_dates(panel("The whole record", view.units, *view.record), Timeline.of(dataset))
        return _png(figure, synthetic)


def _label_dates(axes: Axes, timeline: Timeline) -> None:
    """Ticks from the product's own calendar, which matplotlib may not know."""
    ends = np.array([timeline.start[0], timeline.end[-1]])
    days = (ends[1] - ends[0]) / DAY
    unit: Any = "year" if days > 3 * 365 else "month" if days > 92 else "day"
    first, last = period_number(ends - [1, 0], unit, timeline.calendar)
    ticks = period_start(
        np.arange(first + 1, last + 1, -(-(last - first) // 5)), unit, timeline.calendar
    )
    length = {"year": 4, "month": 7, "day": 10}[unit]
    axes.set_xticks(
        (ticks - ends[0]) / DAY, [format_time(t, timeline.calendar)[:length] for t in ticks]
    )
