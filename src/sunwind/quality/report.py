"""``qc.json`` and the self-contained ``qc.html``."""

from __future__ import annotations

import base64
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import jinja2
import numpy as np
import xarray as xr

from sunwind.model import grids
from sunwind.model.result import SYNTHETIC, Assessment
from sunwind.model.time import GREGORIAN, Timeline, format_duration
from sunwind.quality.figures import cycles_figure, evidence_figure, map_figure
from sunwind.quality.rules import Check, Rule, Status, worst
from sunwind.quality.views import View

_MOST_PICTURED = 16
_MOST_LISTED = 500


@dataclass(frozen=True)
class Report:
    dataset: xr.Dataset
    """The product, whose global attributes hold the provenance. Its values are not read."""
    checks: Sequence[Check]
    assessment: Assessment
    rules: Mapping[str, Rule]
    views: Sequence[View]
    notes: Sequence[str]

    @property
    def status(self) -> Status:
        return worst(check.status for check in self.checks)

    def write(self, folder: Path) -> None:
        (folder / "qc.json").write_text(self._json(), encoding="utf-8")
        (folder / "qc.html").write_text(self._html(), encoding="utf-8")

    def _json(self) -> str:
        means = {
            f"{view.name}_mean": view.mean / view.factor for view in self.views if not view.flags
        }
        metrics = {
            name: value if not isinstance(value, float) or math.isfinite(value) else None
            for name, value in (means | self.assessment.metrics).items()
        }
        content = {
            "status": self.status,
            "checks": [asdict(check) for check in self.checks],
            "metrics": metrics,
            "notes": list(self.notes),
            "overrides": {
                name: rule.override for name, rule in self.rules.items() if rule.override
            },
            "synthetic": SYNTHETIC in self.dataset.attrs,
        }
        return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"

    def _html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("sunwind.quality", "."),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["number"] = _number
        return environment.get_template("report.html").render(
            report=self,
            attrs=self.dataset.attrs,
            synthetic=SYNTHETIC in self.dataset.attrs,
            facts=self._facts(),
            pictures=self._pictures(),
            evidence=self._evidence(),
            sites=self._sites(),
            inputs=json.loads(self.dataset.attrs["sunwind_inputs"]),
        )

    def _facts(self) -> dict[str, str]:
        box = grids.format_box(grids.extent_of(self.dataset))
        facts = {
            "Space": f"{grids.describe_space(self.dataset)} in {box} (west, south, east, north)"
        }
        if self.dataset.sizes.get("site") == 1:
            site = self.dataset.isel(site=0)
            facts = {
                "Site": f"{site['site_id'].item()}, at {site['lat'].item():g}° N, "
                f"{site['lon'].item():g}° E"
            }
        if "time" in self.dataset.dims:
            timeline = Timeline.of(self.dataset)
            facts["Period"] = timeline.span()
            if timeline.calendar != GREGORIAN:
                facts["Period"] += f", in the {timeline.calendar} calendar"
            if timeline.step:
                kind = "intervals of" if timeline.has_intervals else "instants, one every"
                facts["Time steps"] = f"{len(timeline):,} {kind} {format_duration(timeline.step)}"
        return facts

    def _pictures(self) -> list[tuple[View, list[tuple[str, str]]]]:
        synthetic, pictures = SYNTHETIC in self.dataset.attrs, []
        for view in [view for view in self.views if self._is_worth_a_picture(view)][
            :_MOST_PICTURED
        ]:
            images = {
                f"Map of {view.name}": map_figure(self.dataset, view, synthetic=synthetic),
                f"{view.name} over time": cycles_figure(self.dataset, view, synthetic=synthetic),
            }
            encoded = [
                (text, base64.b64encode(png).decode()) for text, png in images.items() if png
            ]
            pictures.append((view, encoded))
        return pictures

    def _sites(self) -> list[tuple[str, float, float, float, float, float]]:
        """Each one's id and place, with the mean and the valid share of the first variable."""
        if "site" not in self.dataset.dims:
            return []
        view = self.views[0]
        valid = (
            view.summary.cells[1].reshape(-1, len(view.map)).mean(axis=0) / view.summary.duration
        )
        place = (self.dataset[name].values for name in ("site_id", "lat", "lon", "altitude"))
        return list(zip(*place, view.map, valid, strict=True))[:_MOST_LISTED]

    def _evidence(self) -> list[tuple[str, str]]:
        """On one colour scale, so that before and after can be compared."""
        maps, synthetic = self.assessment.evidence, SYNTHETIC in self.dataset.attrs
        top = max((float(np.nan_to_num(shown.values).max()) for shown in maps), default=0) or 1
        images = [evidence_figure(self.dataset, shown, top, synthetic=synthetic) for shown in maps]
        return [
            (shown.title, base64.b64encode(png).decode())
            for shown, png in zip(maps, images, strict=True)
        ]

    def _is_worth_a_picture(self, view: View) -> bool:
        if view.name == "repaired":
            return view.summary.maximum > 0
        if view.name == "coverage":
            return view.summary.minimum < 0.999
        # The mean of changing categories is no category.
        is_mixed = bool(view.flags) and self.dataset[view.name].size > len(view.map)
        return view.summary.valid_count > 0 and not is_mixed


def _number(value: float) -> str:
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
