"""Quality-checked solar and wind resource datasets from a YAML recipe.

The names in ``__all__`` are the public interface; all submodules are internal.
"""

from typing import TYPE_CHECKING, Any

from sunwind.model.errors import InputError, QualityError, SunwindError
from sunwind.model.version import __version__

if TYPE_CHECKING:
    from sunwind.api import (
        aggregate,
        anomalies,
        at_height,
        build,
        climatology,
        correct_solar,
        correct_wind,
        dynamic_clusters,
        evaluate,
        extract,
        open_source,
        regionalize,
        regrid,
        repair,
        separate,
        variability,
        wind_climate,
    )

__all__ = [
    "InputError",
    "QualityError",
    "SunwindError",
    "__version__",
    "aggregate",
    "anomalies",
    "at_height",
    "build",
    "climatology",
    "correct_solar",
    "correct_wind",
    "dynamic_clusters",
    "evaluate",
    "extract",
    "open_source",
    "regionalize",
    "regrid",
    "repair",
    "separate",
    "variability",
    "wind_climate",
]


def __getattr__(name: str) -> Any:
    # Late, so that the command line starts without the libraries behind these functions.
    if name not in __all__:
        raise AttributeError(f"module 'sunwind' has no attribute {name!r}")
    from sunwind import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return list(__all__)
