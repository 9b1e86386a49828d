"""What a source or a step hands on."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

SYNTHETIC = "sunwind_synthetic"
"""The global attribute that marks generated data, in an input and in all made from it."""


@dataclass(frozen=True)
class Finding:
    """A measurement for the QC rule ``rule``, whose thresholds turn it into a verdict."""

    rule: str
    value: float
    message: str


@dataclass
class Assessment:
    """The findings and figures for ``qc.json`` from one part of the checks."""

    findings: list[Finding] = field(default_factory=list)
    metrics: dict[str, Any] = field(default_factory=dict)

    def include(self, other: Assessment) -> None:
        self.findings += other.findings
        self.metrics |= other.metrics


@dataclass
class Result:
    dataset: xr.Dataset
    notes: list[str] = field(default_factory=list)
    """What was assumed or changed, in sentences for the report."""
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    """Dask arrays to compute in the pass that writes the product."""
    assess: Callable[[Mapping[str, Any]], Assessment] = lambda _: Assessment()
    """Turns the computed ``diagnostics`` into findings."""
