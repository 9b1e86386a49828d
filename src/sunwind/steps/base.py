"""What every step is: its options, and a thin function that calls methods."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, TypeAlias

from pydantic import Field

from sunwind.model.errors import InputError, Key, under_key
from sunwind.model.options import Options
from sunwind.model.result import Result

if TYPE_CHECKING:
    import xarray as xr

    from sunwind.model.arrays import Array

Inputs: TypeAlias = "Mapping[str, xr.Dataset]"


class Step(Options):
    """Steps import their methods inside `run`, so that a build with nothing to do stays quick."""

    version: ClassVar[int] = 1
    """Raise it when the step gives other values than before, so that its products are rebuilt."""

    @abstractmethod
    def references(self) -> dict[Key, str]:
        """The sources and products that the step uses, under the options that name them."""

    def grid_references(self) -> set[str]:
        """Those of the references that lend only their grid or sites, and none of their values."""
        return set()

    def series_references(self) -> set[str]:
        """Those of the references that are a single series, which needs no coordinates."""
        return set()

    @abstractmethod
    def run(self, inputs: Inputs) -> Result:
        """The product, from the canonical datasets of all references."""

    def preview(self, inputs: Inputs) -> xr.Dataset | None:
        """The product's shape without computing any value, or None where only `run` can tell."""
        return self.run(inputs).dataset


class SingleInputStep(Step):
    input: str
    """A source or another product."""

    def references(self) -> dict[Key, str]:
        return {("input",): self.input}


def gridded(inputs: Inputs, name: str, key: Key) -> xr.Dataset:
    if "site" in inputs[name].dims:
        raise InputError(f'"{name}" is a list of sites, and this step needs a grid.', key)
    return inputs[name]


class OneVariableStep(SingleInputStep):
    variable: str | None = None
    """The variable to work on; left out, the only one or `ghi`."""
    height: float | None = Field(default=None, gt=0)
    """The level to take, in metres, where the variable has several."""

    def series(self, inputs: Inputs, *along: str) -> tuple[xr.Dataset, str]:
        from sunwind.methods.select import one_variable

        return one_variable(inputs[self.input], self.variable, self.height, along or ("time",))

    def named_references(self, *options: str) -> dict[Key, str]:
        """The input, and those of these options that the recipe sets."""
        return {(key,): getattr(self, key) for key in ("input", *options) if getattr(self, key)}

    def inside(self, inputs: Inputs, mask: str | None) -> Array:
        """For each place of the input, whether it lies in the mask."""
        import numpy as np

        from sunwind.methods.layers import mask_on
        from sunwind.model.grids import space_shape

        if mask is None:
            return np.ones(space_shape(inputs[self.input]), bool).ravel()
        with under_key("mask"):
            return mask_on(inputs[self.input], inputs[mask])
