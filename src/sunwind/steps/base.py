"""What every step is: its options, and a thin function that calls methods."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, ClassVar, TypeAlias

from pydantic import Field

from sunwind.model.errors import InputError, Key, under_key
from sunwind.model.options import Options
from sunwind.model.result import Result
from sunwind.model.variables import Kind
from sunwind.model.wording import listing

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

    def named_references(self, *options: str) -> dict[Key, str]:
        """Those of these options that the recipe sets."""
        return {(key,): getattr(self, key) for key in options if getattr(self, key) is not None}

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


@contextmanager
def blaming(key: Key) -> Iterator[None]:
    """Attribute errors about "the input" to the option ``key``, in a step with several inputs."""
    try:
        yield
    except InputError as error:
        error.key = key if error.key in ((), ("input",)) else error.key
        raise


def series_of(
    dataset: xr.Dataset, key: Key, name: str, along: Sequence[str] = ("time",)
) -> xr.Dataset:
    """With just this variable, for a step that has no option to choose one."""
    from sunwind.methods.select import one_variable

    if name not in dataset.data_vars:
        raise InputError(
            f"it has no {name}. Its variables are: {listing(dataset.data_vars)}. "
            "Name the right one "
            f"in the source, as in variables: {{{name}: <its name>}}.",
            key,
        )
    try:
        return one_variable(dataset, name, None, along)[0]
    except InputError as error:
        raise InputError(str(error), key) from None


def wind_at(dataset: xr.Dataset, key: Key, height: float | None) -> Result:
    """With a wind_speed at one height: this one, if it has several."""
    import numpy as np

    from sunwind.methods.wind.heights import at_height
    from sunwind.model.variables import VARIABLES

    if "wind_speed" not in dataset and {"wind_u", "wind_v"} <= set(dataset.data_vars):
        u, v = dataset["wind_u"].variable, dataset["wind_v"].variable
        about = u.attrs | VARIABLES["wind_speed"].attributes()
        dataset = dataset.assign(wind_speed=(u.dims, np.hypot(u.data, v.data), about))
    if "wind_speed" not in dataset or not {"level", "height"} & set(dataset["wind_speed"].dims):
        series_of(dataset, key, "wind_speed")
        return Result(dataset)
    if dataset.sizes.get("height") == 1:
        height = float(dataset["height"][0])
    if height is None:
        raise InputError(
            "it has wind at several heights. Say which one with the step's height.", key
        )
    return at_height(dataset, height)


class VariableStep(Step):
    variable: str | None = None
    """The variable to work on; left out, the only one or `ghi`."""
    height: float | None = Field(default=None, gt=0)
    """The level to take, in metres, where the variable has several."""

    @staticmethod
    def chosen_series(
        dataset: xr.Dataset,
        key: Key,
        name: str | None,
        height: float | None,
        kinds: Sequence[Kind] = ("scalar",),
    ) -> xr.Dataset:
        from sunwind.methods.select import one_variable

        try:
            with blaming(key):
                return one_variable(dataset, name, height, kinds=kinds)[0]
        except InputError as error:
            raise InputError(
                f"in {key[0]}, {error}" if error.key != key else str(error), error.key
            ) from None


class OneVariableStep(VariableStep, SingleInputStep):
    def series(self, inputs: Inputs, *along: str) -> tuple[xr.Dataset, str]:
        from sunwind.methods.select import one_variable

        return one_variable(inputs[self.input], self.variable, self.height, along or ("time",))

    def inside(self, inputs: Inputs, mask: str | None) -> Array:
        """For each place of the input, whether it lies in the mask."""
        import numpy as np

        from sunwind.methods.layers import mask_on
        from sunwind.model.grids import space_shape

        if mask is None:
            return np.ones(space_shape(inputs[self.input]), bool).ravel()
        with under_key("mask"):
            return mask_on(inputs[self.input], inputs[mask])
