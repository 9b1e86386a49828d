"""What every step is: its options, and a thin function that calls methods."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, TypeAlias

from sunwind.model.errors import InputError, Key
from sunwind.model.options import Options
from sunwind.model.result import Result

if TYPE_CHECKING:
    import xarray as xr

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
