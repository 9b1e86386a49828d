"""A source whose files have been found, ready to be identified or read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sunwind.model.errors import InputError
from sunwind.model.result import SYNTHETIC, Result
from sunwind.sources import forge
from sunwind.sources.files import SourceFile, find_files
from sunwind.sources.formats import detect_format, reader
from sunwind.sources.identity import Identity, identify, identify_dataset
from sunwind.sources.options import SourceOptions

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Source:
    options: SourceOptions
    files: Sequence[SourceFile] = ()
    dataset: xr.Dataset | None = None

    @classmethod
    def locate(cls, options: SourceOptions, folder: Path, replacement: Any = None) -> Source:
        """``replacement``, a Dataset or a ``FilePattern``, takes the place of ``path``."""
        if replacement is None:
            return cls(options, find_files(options.path, folder))
        if forge.is_file_pattern(replacement):
            return cls(options, forge.files_of_pattern(replacement))
        import xarray as xr

        if not isinstance(replacement, xr.Dataset):
            raise InputError(
                "a source can be replaced by an xarray Dataset or a pangeo-forge FilePattern, "
                f"not by a {type(replacement).__name__}."
            )
        return cls(options, dataset=replacement)

    def identify(self) -> list[Identity]:
        return identify(self.files) if self.dataset is None else identify_dataset(self.dataset)

    def read(self) -> Result:
        if self.dataset is None:
            name = self.options.format or detect_format(self.files[0])
            result = reader(name).read(self.files, self.options)
        else:
            from sunwind.sources.cf.assemble import assemble
            from sunwind.sources.cf.field import Part

            result = assemble([Part("the Dataset", self.dataset)], self.options)
        if self.options.synthetic:
            result.dataset.attrs[SYNTHETIC] = "true"
        return result
